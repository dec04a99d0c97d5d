// A row of each table. Times are milliseconds since 1970, except the three dates that `accounts` has always had.

export const ACCOUNT_TYPES = ['normal', 'alpha', 'beta', 'gamma'] as const;

export interface Account {
  index: number;
  email: string;
  /** What makes two spellings one address, or one name. Unique, and compared byte by byte. */
  emailKey: string;
  username: string;
  usernameKey: string;
  hash: string | null;
  /** The hash's algorithm and cost. */
  hashKind: string | null;
  type: (typeof ACCOUNT_TYPES)[number];
  admin: boolean;
  mod: boolean;
  banned: boolean;
  banReason: string | null;
  bannedUntil: number | null;
  contact: boolean;
  /** Counts changes of credentials. Work that checked the old ones commits only if this has not moved. */
  credentialVersion: number;
  /** Counts writes. Raising it is how a transaction locks the account, in a way that Galera replicates. */
  revision: number;
  /** Until then the password, which was set without the old one, does not prove who the owner is. */
  unprovenUntil: number | null;
  lastLoginAt: number | null;
  deletion: Date | null;
  createdAt: Date;
  updatedAt: Date;
}

export interface Session {
  id: string;
  accountIndex: number;
  salt: string;
  /** Which refresh tokens work: see sessions/rotation.ts. */
  rotation: string;
  /** Changes with each write, for conditional updates. */
  stamp: number;
  secondFactor: boolean;
  address: string | null;
  device: string | null;
  createdAt: number;
  usedAt: number;
  /** When clean-up next looks at the row. Refreshing leaves it alone, and so touches no index. */
  sweepAt: number;
}

export interface Ticket {
  tokenHash: string;
  purpose: string;
  accountIndex: number | null;
  emailKey: string | null;
  data: string;
  spentAt: number | null;
  expiresAt: number;
}

export interface OutboxItem {
  id: number;
  /** Items in one lane share a destination. A slow lane delays no other. */
  lane: string;
  kind: string;
  accountIndex: number | null;
  emailKey: string | null;
  sealed: string;
  attempts: number;
  /** Null once delivery has been given up. */
  dueAt: number | null;
  lastError: string | null;
  queuedAt: number;
}

export interface AuditEvent {
  id: number;
  at: number;
  event: string;
  actorIndex: number | null;
  targetIndex: number | null;
  address: string | null;
  detail: string | null;
}

export interface AddressBan {
  network: string;
  reason: string | null;
  expiresAt: number | null;
  createdAt: number;
}

export interface Revocation {
  position: number;
  digest: string;
  /** In seconds, as the feed gives it. */
  until: number;
  expiresAt: number;
}

export interface StoredKey {
  number: number;
  sealed: string;
  activeAt: number;
}

export interface CounterRow {
  id: string;
  hits: number;
  expiresAt: number;
}

export interface KnownClient {
  id: string;
  accountIndex: number;
  expiresAt: number;
}

export interface Fact {
  name: string;
  value: string;
  revision: number;
}

export interface Authenticator {
  accountIndex: number;
  sealed: string;
  /** The last few time steps whose codes were used, with spaces between. */
  usedSteps: string;
  /** Digests of those that are left, with spaces between. */
  backupCodes: string;
}

export interface Passkey {
  /** A digest of `credentialId`, which can be too long for a key. */
  id: string;
  accountIndex: number;
  name: string;
  credentialId: string;
  publicKey: string;
  counter: number;
  createdAt: number;
  usedAt: number | null;
}

export interface Identity {
  /** A digest of the provider's issuer and its subject. */
  id: string;
  accountIndex: number;
  provider: string;
  createdAt: number;
}
