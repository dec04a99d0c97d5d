import { stringify } from 'csv-stringify/sync';
import { accountBatches } from '../accounts/accounts.js';
import { audit } from '../audit/audit.js';
import { type Context, NO_CLIENT } from '../base/context.js';
import { wrappedHashKeys } from '../passwords/hash-keys.js';
import { highestIndex } from './counter.js';
import { readFactors } from './factors.js';
import { readHistories } from './histories.js';
import { shareOutInboxBans } from './inbox-bans.js';
import { COLUMNS, recordOf, shieldCell } from './record.js';
import { readServerKeys } from './server-keys.js';

export async function* exportAccounts(context: Context, format: 'csv' | 'jsonl'): AsyncGenerator<string> {
  const highest = await highestIndex(context.db);
  const nextBans = await shareOutInboxBans(context);
  const [keys, hashKeys] = [[await readServerKeys(context)], await wrappedHashKeys(context)];
  await audit(context, 'accounts_exported', { client: NO_CLIENT });
  if (format === 'csv') yield `\ufeff${COLUMNS.join(',')}\n`;
  for await (const accounts of accountBatches(context)) {
    const indexes = accounts.map(({ index }) => index);
    const [factors, histories] = [await readFactors(context, indexes), await readHistories(context, indexes)];
    const records = accounts.map((account) =>
      recordOf(account, {
        highestIndex: highest,
        factors: factors.get(account.index),
        ...histories.get(account.index),
        serverKeys: keys.pop(),
        hashKey: account.hash?.startsWith('$firebase$') ? hashKeys.get(account.hash.slice(-12)) : undefined,
        inboxBans: nextBans(),
      }),
    );
    if (format === 'jsonl') yield records.map((record) => `${JSON.stringify(record)}\n`).join('');
    else
      yield stringify(records, {
        columns: COLUMNS,
        cast: { boolean: String, string: shieldCell },
        quoted_match: /[;\t\r]/,
      });
  }
}
