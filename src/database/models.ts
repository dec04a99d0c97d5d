// The tables as the code sees them. Migrations alone make them. Times are milliseconds since 1970, except the
// three dates that `accounts` has always had.
import { DataTypes, type DataType, type Model, type ModelStatic, type Optional, type Sequelize } from 'sequelize';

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

type Nullable<Row> = { [Name in keyof Row]: null extends Row[Name] ? Name : never }[keyof Row];
export type Table<Row extends object, Defaulted extends keyof Row = never> = ModelStatic<
  Model<Row, Optional<Row, Defaulted | Nullable<Row>>> & Row
>;

type AccountDefaults = 'index' | 'type' | 'admin' | 'mod' | 'banned' | 'contact' | 'credentialVersion' | 'revision';

export interface Models {
  accounts: Table<Account, AccountDefaults>;
  sessions: Table<Session>;
  tickets: Table<Ticket>;
  outbox: Table<OutboxItem, 'id'>;
  audit: Table<AuditEvent, 'id'>;
  facts: Table<Fact>;
  counters: Table<CounterRow>;
  knownClients: Table<KnownClient>;
  revocations: Table<Revocation>;
  signingKeys: Table<StoredKey>;
  addressBans: Table<AddressBan>;
}

const { BIGINT: NUMBER, BOOLEAN, DATE, TEXT } = DataTypes;
const KEY = { type: TEXT, primaryKey: true };
const NUMBER_KEY = { type: NUMBER, primaryKey: true };
const SERIAL = { ...NUMBER_KEY, autoIncrement: true };
const FLAG = { type: BOOLEAN, defaultValue: false };
const COUNT = { type: NUMBER, defaultValue: 0 };

export function defineModels(sequelize: Sequelize): Models {
  const table = <Row extends object>(name: string, columns: Record<keyof Row, DataType | object>): never => {
    // Sequelize writes each column's name into its options, so shared ones are copied.
    const own = Object.entries<DataType | object>(columns).map(([key, c]) => [
      key,
      typeof c === 'object' ? { ...c } : c,
    ]);
    return sequelize.define(name, Object.fromEntries(own) as Record<string, DataType>, {
      tableName: name,
      timestamps: false,
    }) as never;
  };

  return {
    accounts: table<Account>('accounts', {
      index: SERIAL,
      email: TEXT,
      emailKey: TEXT,
      username: TEXT,
      usernameKey: TEXT,
      hash: TEXT,
      hashKind: TEXT,
      type: { type: TEXT, defaultValue: 'normal' },
      admin: FLAG,
      mod: FLAG,
      banned: FLAG,
      banReason: TEXT,
      bannedUntil: NUMBER,
      contact: FLAG,
      credentialVersion: COUNT,
      revision: COUNT,
      unprovenUntil: NUMBER,
      lastLoginAt: NUMBER,
      deletion: DATE,
      createdAt: DATE,
      updatedAt: DATE,
    }),
    sessions: table<Session>('sessions', {
      id: KEY,
      accountIndex: NUMBER,
      salt: TEXT,
      rotation: TEXT,
      stamp: NUMBER,
      secondFactor: FLAG,
      address: TEXT,
      device: TEXT,
      createdAt: NUMBER,
      usedAt: NUMBER,
      sweepAt: NUMBER,
    }),
    tickets: table<Ticket>('tickets', {
      tokenHash: KEY,
      purpose: TEXT,
      accountIndex: NUMBER,
      emailKey: TEXT,
      data: TEXT,
      spentAt: NUMBER,
      expiresAt: NUMBER,
    }),
    outbox: table<OutboxItem>('outbox', {
      id: SERIAL,
      lane: TEXT,
      kind: TEXT,
      accountIndex: NUMBER,
      emailKey: TEXT,
      sealed: TEXT,
      attempts: NUMBER,
      dueAt: NUMBER,
      lastError: TEXT,
      queuedAt: NUMBER,
    }),
    audit: table<AuditEvent>('audit', {
      id: SERIAL,
      at: NUMBER,
      event: TEXT,
      actorIndex: NUMBER,
      targetIndex: NUMBER,
      address: TEXT,
      detail: TEXT,
    }),
    addressBans: table<AddressBan>('addressBans', { network: KEY, reason: TEXT, expiresAt: NUMBER, createdAt: NUMBER }),
    revocations: table<Revocation>('revocations', {
      position: NUMBER_KEY,
      digest: TEXT,
      until: NUMBER,
      expiresAt: NUMBER,
    }),
    signingKeys: table<StoredKey>('signingKeys', { number: NUMBER_KEY, sealed: TEXT, activeAt: NUMBER }),
    counters: table<CounterRow>('counters', { id: KEY, hits: NUMBER, expiresAt: NUMBER }),
    knownClients: table<KnownClient>('knownClients', { id: KEY, accountIndex: NUMBER, expiresAt: NUMBER }),
    facts: table<Fact>('facts', { name: KEY, value: TEXT, revision: NUMBER }),
  };
}
