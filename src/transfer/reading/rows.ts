// The rows of a file, whichever form it has.
import { OperatorError } from '../../base/errors.js';
import { csvRows, layoutOf } from './csv.js';
import { jsonRows } from './json.js';
import { linesOf, piecesOf, type TextFile } from './text-file.js';

export type Entries = [heading: string, value: unknown][];

export interface RawRow {
  line: number;
  /** A string says why the row cannot be read. */
  entries: Entries | string;
}

async function headOf(file: TextFile): Promise<string> {
  let head = '';
  for await (const piece of piecesOf(file)) if ((head += piece).length > 100_000) break;
  return head;
}

export async function* rowsOf(file: TextFile): AsyncGenerator<RawRow, void> {
  const lines = (await headOf(file)).split('\n', 100);
  for (const [skipped, text] of lines.entries()) {
    if (/^\s*(\{|\[\s*(\{|\]|$))/.test(text)) return yield* jsonRows(file, lines.slice(skipped), skipped);
    const layout = layoutOf(text.slice(0, 20_000));
    if (layout) return yield* csvRows(file, layout, skipped);
  }
  // A line without end is the likelier fault, and is named first.
  await linesOf(file).next();
  throw new OperatorError('It has no header row with an email column, and no JSON object.');
}
