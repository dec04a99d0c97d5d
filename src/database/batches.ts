// Statements about many rows at once. Their sizes are powers of two, so that a few prepared ones serve every batch.
import type { Transaction } from 'sequelize';
import { merged } from '../base/merge.js';
import { toIso } from '../base/time.js';
import type { Database } from './database.js';
import type { SqlValue } from './driver.js';

export const MOST_IN_A_BATCH = 64;
/** For batches that take locks. */
export const LOCKING = { overtakeAfter: 100 };

/** Repeats the last up to a power of two, for a list in which a repeat does no harm. */
export function padded<T>(list: T[]): T[] {
  const length = 2 ** Math.ceil(Math.log2(list.length));
  return list.concat(Array<T>(length - list.length).fill(list.at(-1) as T));
}

export function bySize(make: (size: number) => string): (size: number) => string {
  const made: string[] = [];
  return (size) => (made[size] ??= make(size));
}

export const marks = (size: number): string => Array(size).fill('?').join();

/** Rows of one table by a unique column. Those that are asked for together share a statement. */
export function readerOf<Row>(
  db: Database,
  select: string,
  column: string,
  keyOf: (row: Row) => SqlValue,
): (key: SqlValue) => Promise<Row | undefined> {
  const sql = bySize((size) => `${select} WHERE ${column} IN (${marks(size)})`);
  return merged(2 * MOST_IN_A_BATCH, async (wanted: SqlValue[]) => {
    const keys = padded([...new Set(wanted)]);
    const found = new Map(((await db.execute(sql(keys.length), keys)).rows as Row[]).map((row) => [keyOf(row), row]));
    return wanted.map((key) => found.get(key));
  });
}

/** `statement` has ROWS where the values go. Returns what its RETURNING gives. */
export async function insertAll(
  db: Database,
  statement: string,
  rows: SqlValue[][],
  transaction?: Transaction,
): Promise<unknown[]> {
  const returned: unknown[] = [];
  for (let at = 0; at < rows.length;) {
    const some = rows.slice(at, (at += Math.min(MOST_IN_A_BATCH, 2 ** Math.floor(Math.log2(rows.length - at)))));
    const sql = statement.replace(
      'ROWS',
      Array(some.length)
        .fill(`(${marks(some[0]?.length ?? 0)})`)
        .join(),
    );
    returned.push(...(await db.execute(sql, some.flat(), transaction)).rows);
  }
  return returned;
}

/** As Sequelize writes a date to each database. */
export const storedDate = ({ embedded }: Database, time: number): string =>
  toIso(time)
    .replace('T', ' ')
    .replace(/(\.\d+)Z/, embedded ? '$1 +00:00' : '');
