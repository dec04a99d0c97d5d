import type { Database } from '../database/database.js';
import type { AddressBans } from '../limits/address-bans.js';
import type { Outbox } from '../outbox/outbox.js';
import type { Passwords } from '../passwords/passwords.js';
import type { Vault } from '../secrets/vault.js';
import type { Metrics } from '../service/metrics.js';
import type { AccessTokens } from '../sessions/access-tokens.js';
import type { SessionStore } from '../sessions/store.js';
import type { Settings } from '../settings/settings.js';
import type { Log } from './log.js';
import type { Queues } from './queue.js';
import type { Clock } from './time.js';

/** What feature code works with. It is passed in, never imported. */
export interface Context {
  settings: Settings;
  clock: Clock;
  log: Log;
  db: Database;
  vault: Vault;
  passwords: Passwords;
  accessTokens: AccessTokens;
  sessionStore: SessionStore;
  outbox: Outbox;
  addressBans: AddressBans;
  guessGates: Queues;
  metrics?: Metrics;
}

/** Where a request came from. */
export interface Client {
  address: string | null;
  device: string | null;
}

/** Postern itself, or its command line. */
export const NO_CLIENT: Client = { address: null, device: null };
