// Wires the parts together, for the server and for commands alike.
import type { Context } from '../base/context.js';
import type { Log } from '../base/log.js';
import type { Clock } from '../base/time.js';
import { openDatabase, waitForDatabase } from '../database/database.js';
import { migrate, pendingMigrations } from '../database/migrate.js';
import { AddressBans } from '../limits/address-bans.js';
import { newGuessGates } from '../limits/guesses.js';
import { Outbox } from '../outbox/outbox.js';
import { findHashKey } from '../passwords/hash-keys.js';
import { Passwords } from '../passwords/passwords.js';
import { openVault } from '../secrets/vault.js';
import { AccessTokens } from '../sessions/access-tokens.js';
import { SigningKeys } from '../sessions/signing-keys.js';
import { sessionStore } from '../sessions/store.js';
import type { Settings } from '../settings/settings.js';
import { banInboxesOfOlderBans } from '../staff/bans.js';
import { finishRestore } from '../transfer/restore.js';

/** Waits for the database and brings it up to date. The caller closes `db`. */
export async function openContext(
  settings: Settings,
  log: Log,
  clock: Clock,
  { patient = false } = {},
): Promise<Context> {
  const db = await openDatabase(settings, log, { patient });
  try {
    await waitForDatabase(db, log);
    if ((await pendingMigrations(db)).length) {
      const slow = await openDatabase(settings, log, { patient: true });
      await migrate({ db: slow, log, settings, clock }).finally(() => slow.close());
    }
    const vault = await openVault(db, settings);
    const keys = new SigningKeys({ db, vault, clock, settings });
    await keys.reload();
    const context: Context = {
      settings,
      clock,
      log,
      db,
      vault,
      passwords: new Passwords(settings, db, log, (id) => findHashKey({ db, vault }, id)),
      accessTokens: new AccessTokens(settings, clock, keys),
      sessionStore: sessionStore(db),
      outbox: new Outbox({ db, vault, clock, log }),
      addressBans: new AddressBans({ db, clock }),
      guessGates: newGuessGates(settings),
    };
    await finishRestore(context);
    await banInboxesOfOlderBans(context);
    return context;
  } catch (error) {
    await db.close();
    throw error;
  }
}
