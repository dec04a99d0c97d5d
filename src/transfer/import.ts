import { Op } from 'sequelize';
import { audit } from '../audit/audit.js';
import { type Context, NO_CLIENT } from '../base/context.js';
import { isDuplicate } from '../database/faults.js';
import { emailKey } from '../names/email.js';
import { usernameKey } from '../names/username.js';
import { reserveIndexes } from './counter.js';
import { database, type Destination, type Keys, type Newcomer, rehearsal } from './destination.js';
import { idsOf } from './factors.js';
import { opensHere, writeInboxBans } from './inbox-bans.js';
import { type Row, rowsOf } from './rows.js';
import { writeServerKeys } from './server-keys.js';
import type { TextFile } from './text-file.js';

const BATCH = 500;

interface Tally {
  imported: number;
  present: number;
  rejected: number;
}

interface Options {
  dryRun?: boolean;
  onRejected: (line: number, reason: string) => void;
  onProgress: (done: number, total: number) => void;
}

type Verdict = 'imported' | 'present' | { reason: string };

/** An account that is there already is never changed, so a second run undoes nothing that has happened since. */
function judge(newcomer: Newcomer, holders: Map<string, Keys>): Verdict {
  const [byEmail, byName, byIndex] = keysOf(newcomer).map((label) => holders.get(label));
  const isSame = byName?.emailKey === newcomer.emailKey;
  if (isSame && (!newcomer.index || newcomer.index === byName.index)) return 'present';
  if (isSame) return { reason: 'this account is here already, under another index' };
  if (byIndex?.emailKey === '') return { reason: 'the account with this index was erased' };
  const taken = [byEmail && 'email', byName && 'username', byIndex && 'index'].filter(Boolean);
  return taken.length ? { reason: `another account has this ${taken.join(' and ')}` } : 'imported';
}

const keysOf = ({ emailKey, usernameKey, index }: Keys): string[] => [
  emailKey === null ? `none ${usernameKey}` : `e${emailKey}`,
  `u${usernameKey}`,
  ...(index ? [`i${index}`] : []),
];

/** An account comes with all its factors or not at all: without one, it would be easier to get into than it was. */
async function checkFactors({ db, vault }: Context, { line, record }: Row): Promise<Row> {
  if (typeof record === 'string' || !record.factors) return { line, record };
  const { index, factors } = record;
  if (!index) return { line, record: 'factors need the index that was exported with them' };
  if (factors.totp && !vault.unwrap(factors.totp.sealed)) {
    return {
      line,
      record: 'its authenticator app was exported under another SECRET_REFRESH; give that as SECRET_REFRESH_PREVIOUS',
    };
  }
  const where = { id: idsOf(factors), accountIndex: { [Op.ne]: index } };
  const taken = (await db.passkeys.count({ where })) + (await db.identities.count({ where }));
  return { line, record: taken ? 'another account has one of its passkeys or linked logins' : record };
}

async function importBatch(destination: Destination, rows: Row[], triesLeft = 3): Promise<Verdict[]> {
  const candidates = rows.map(({ record }) =>
    typeof record === 'string'
      ? record
      : {
          ...record,
          emailKey: record.email ? emailKey(record.email) : null,
          usernameKey: usernameKey(record.username),
        },
  );
  const holders = new Map<string, Keys>();
  const hold = (keys: Keys): void => keysOf(keys).forEach((label) => holders.set(label, keys));
  (await destination.holders(candidates.filter((one) => typeof one !== 'string'))).forEach(hold);

  const accepted: Newcomer[] = [];
  const verdicts = candidates.map((candidate) => {
    if (typeof candidate === 'string') return { reason: candidate };
    const verdict = judge(candidate, holders);
    if (verdict === 'imported') {
      hold(candidate);
      accepted.push(candidate);
    }
    return verdict;
  });
  try {
    await destination.add(accepted);
    return verdicts;
  } catch (error) {
    // Someone signed up under one of these names just now.
    if (isDuplicate(error) && triesLeft) return importBatch(destination, rows, triesLeft - 1);
    throw error;
  }
}

export async function importAccounts(
  context: Context,
  file: TextFile,
  options: Options,
): Promise<Tally & { ignored: string[] }> {
  // The file is read through once first. A fault in it then stops the import before anything is written, and a row
  // with no index cannot take one that a later row brings.
  const ignored = new Set<string>();
  let [total, highest] = [0, 0];
  for await (const { record } of rowsOf(file, ignored)) {
    total++;
    if (typeof record !== 'string') highest = Math.max(highest, record.index ?? 0, record.highestIndex ?? 0);
  }
  if (!options.dryRun) await reserveIndexes(context.db, highest);

  const destination = options.dryRun ? rehearsal(database(context)) : database(context);
  const tally: Tally = { imported: 0, present: 0, rejected: 0 };
  const waiting: Row[] = [];
  async function flush(): Promise<void> {
    const rows = waiting.splice(0);
    (await importBatch(destination, rows)).forEach((verdict, at) => {
      tally[typeof verdict === 'string' ? verdict : 'rejected']++;
      if (typeof verdict !== 'string') options.onRejected((rows[at] as Row).line, verdict.reason);
    });
    options.onProgress(tally.imported + tally.present + tally.rejected, total);
  }
  /** They are the site's, so they count whatever becomes of the account on their row. */
  async function takeInboxBans({ line, record }: Row): Promise<void> {
    if (typeof record === 'string' || !record.inboxBans) return;
    if (opensHere(context, record.inboxBans))
      return options.dryRun ? undefined : writeInboxBans(context, record.inboxBans);
    tally.rejected++;
    options.onRejected(
      line,
      'the bans of erased accounts were exported under another SECRET_REFRESH; give that as SECRET_REFRESH_PREVIOUS',
    );
  }

  for await (const row of rowsOf(file)) {
    await takeInboxBans(row);
    if (!options.dryRun && typeof row.record !== 'string') await writeServerKeys(context, row.record.serverKeys);
    if (waiting.push(await checkFactors(context, row)) >= BATCH) await flush();
  }
  await flush();

  if (!options.dryRun && tally.imported)
    await audit(context, 'accounts_imported', { client: NO_CLIENT, detail: tally });
  return { ...tally, ignored: [...ignored] };
}
