import { stringify } from 'csv-stringify/sync';
import { accountBatches } from '../accounts/accounts.js';
import { audit } from '../audit/audit.js';
import { NO_CLIENT, type Context } from '../base/context.js';
import { highestIndex } from './counter.js';
import { readFactors } from './factors.js';
import { COLUMNS, recordOf, shieldCell } from './record.js';

export async function* exportAccounts(context: Context, format: 'csv' | 'jsonl'): AsyncGenerator<string> {
  const highest = await highestIndex(context.db);
  await audit(context, 'accounts_exported', { client: NO_CLIENT });
  if (format === 'csv') yield `\ufeff${COLUMNS.join(',')}\n`;
  for await (const accounts of accountBatches(context)) {
    const factors = await readFactors(
      context,
      accounts.map(({ index }) => index),
    );
    const records = accounts.map((account) => recordOf(account, highest, factors.get(account.index)));
    if (format === 'jsonl') yield records.map((record) => `${JSON.stringify(record)}\n`).join('');
    else
      yield stringify(records, {
        columns: COLUMNS,
        cast: { boolean: String, string: shieldCell },
        quoted_match: /[;\t\r]/,
      });
  }
}
