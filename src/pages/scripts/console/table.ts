import { el } from '../shared/dom.js';
import { button, type Values } from '../shared/forms.js';
import { read } from './api.js';

export type Columns<Row> = Record<string, (row: Row) => Node | string | null>;

const rowOf = <Row>(columns: Columns<Row>, row: Row): HTMLElement =>
  el(
    'tr',
    {},
    ...Object.entries(columns).map(([name, cell]) => {
      const td = el('td', {}, cell(row));
      td.dataset.label = name;
      return td;
    }),
  );

export function table<Row>(columns: Columns<Row>, rows: Row[], whenEmpty: string): HTMLElement {
  if (!rows.length) return el('p', { className: 'empty' }, whenEmpty);
  const headings = Object.keys(columns).map((name) => el('th', { scope: 'col' }, name));
  return el(
    'table',
    {},
    el('thead', {}, el('tr', {}, ...headings)),
    el('tbody', {}, ...rows.map((row) => rowOf(columns, row))),
  );
}

/** A table of the first page at `path`, with a button for each next one. */
export async function pagedTable<Row>(
  columns: Columns<Row>,
  path: string,
  key: string,
  query: Values,
  whenEmpty = 'Nothing matches.',
): Promise<HTMLElement> {
  const readPage = async (cursor = ''): Promise<[Row[], string | null]> => {
    const page = await read<Record<string, unknown>>(path, { ...query, cursor });
    return [page[key] as Row[], page.nextCursor as string | null];
  };
  const [first, firstCursor] = await readPage();
  const shown = table(columns, first, whenEmpty);
  let cursor = firstCursor;
  const more = button('Show more', async () => {
    const [rows, next] = await readPage(cursor ?? '');
    shown.querySelector('tbody')?.append(...rows.map((row) => rowOf(columns, row)));
    more.hidden = !(cursor = next);
  });
  return el('div', { className: 'paged' }, shown, cursor && more);
}

export const nameLink = (person: { username: string } | null): Node | string =>
  person ? el('a', { href: `#account/${encodeURIComponent(person.username)}` }, person.username) : '';
