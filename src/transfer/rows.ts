// The rows of a CSV or JSON Lines file, as spreadsheets and other systems write them.
import { pipeline, Readable } from 'node:stream';
import { CsvError, parse, type Info } from 'csv-parse';
import { OperatorError } from '../base/errors.js';
import { columnOf, parseRecord, unshieldCell, type AccountRecord, type Column } from './record.js';
import { linesOf, type TextFile } from './text-file.js';

export interface Row {
  line: number;
  /** A string says why the row is rejected. */
  record: AccountRecord | string;
}

/** `ignored` collects the headings that mean nothing to us. */
function toRecord(entries: [heading: string, cell: string][], ignored: Set<string>): Row['record'] {
  const cells: Partial<Record<Column, string>> = {};
  for (const [heading, cell] of entries) {
    const column = columnOf(heading);
    if (
      !cell.trim() ||
      (column !== 'username' && column !== 'banReason' && column !== 'displayName' && /^(NULL|\\N)$/.test(cell))
    )
      continue;
    if (!column && ignored.size < 100) ignored.add(heading.trim());
    if (column && (cells[column] ?? cell) !== cell) return `${column} is given twice, with different values`;
    if (column) cells[column] = cell;
  }
  return parseRecord(cells);
}

function readJson(text: string, ignored: Set<string>): Row['record'] {
  let object: unknown;
  try {
    object = JSON.parse(text);
  } catch {
    return 'is not valid JSON; each line must be one whole object';
  }
  if (typeof object !== 'object' || !object || Array.isArray(object)) return 'is not a JSON object';
  const asCell = (value: unknown): string =>
    typeof value === 'string' ? value : value === null ? '' : JSON.stringify(value);
  return toRecord(
    Object.entries(object).map(([heading, value]) => [heading, asCell(value)]),
    ignored,
  );
}

async function* jsonRows(file: TextFile, ignored: Set<string>): AsyncGenerator<Row, void> {
  let line = 0;
  for await (const text of linesOf(file)) {
    line++;
    if (text.trim()) yield { line, record: readJson(text, ignored) };
  }
}

const unclosedQuote = (line: number): Error => new OperatorError(`A quote at or after line ${line} is never closed.`);

/** A stray quote swallows the rows up to the next one, which would otherwise go missing without a word. */
const holdsRow = (cell: string, delimiter: string, width: number): boolean =>
  cell
    .split('\n')
    .slice(1)
    .some((line) => line.includes('@') && line.split(delimiter).length >= Math.max(2, width - 1));

async function* csvRows(
  file: TextFile,
  delimiter: string,
  skipped: number,
  ignored: Set<string>,
): AsyncGenerator<Row, void> {
  async function* text(): AsyncGenerator<string> {
    let line = 0;
    for await (const content of linesOf(file)) if (++line > skipped) yield `${content}\n`;
  }
  const options = {
    delimiter,
    record_delimiter: '\n',
    info: true,
    relax_column_count: true,
    relax_quotes: true,
    max_record_size: 1e6,
  };
  const parser = pipeline(Readable.from(text()), parse(options), () => {});
  let headings: string[] | undefined;
  let next = skipped + 1;
  try {
    for await (const { record: cells, info } of parser as AsyncIterable<{ record: string[]; info: Info }>) {
      const [line, names] = [next, (headings ??= cells)];
      next = skipped + info.lines + 1;
      if (cells.every((cell) => !cell.trim()) || cells.every((cell, at) => cell === names[at])) continue;
      if (cells.slice(names.length).some((cell) => cell.trim()))
        yield { line, record: 'has more cells than the header' };
      else if (cells.some((cell) => holdsRow(cell, delimiter, names.length))) throw unclosedQuote(line);
      else
        yield {
          line,
          record: toRecord(
            names.map((name, at) => [name, unshieldCell(cells[at] ?? '')]),
            ignored,
          ),
        };
    }
  } catch (error) {
    // The parser's own message quotes the row.
    throw error instanceof CsvError ? unclosedQuote(next) : error;
  }
}

const isHeader = (cells: string[]): boolean =>
  (['email', 'username'] as const).every((column) => cells.some((cell) => columnOf(cell) === column));

/** The header, which may stand below a title, shows which separator the file uses. */
export async function* rowsOf(file: TextFile, ignored = new Set<string>()): AsyncGenerator<Row, void> {
  let skipped = 0;
  for await (const text of linesOf(file)) {
    if (/^\s*\{/.test(text)) return yield* jsonRows(file, ignored);
    if (/^\s*\[\s*(\{|$)/.test(text))
      throw new OperatorError("This is a JSON array. Make it one object a line: jq -c '.[]' FILE");
    const delimiter = [',', ';', '\t', '|'].find((mark) => isHeader(text.split(mark)));
    if (delimiter) return yield* csvRows(file, delimiter, skipped, ignored);
    if (++skipped >= 100) break;
  }
  throw new OperatorError(`${file.path} has no header row with an email and a username column, and no JSON object.`);
}
