import { el } from '../shared/dom.js';
import { button, type Values } from '../shared/forms.js';
import { read } from './api.js';
import { failure } from './views.js';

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

/**
 * A table of the first page at `path`, with a button for each next one. A search that ran out of time with nothing to
 * show goes on by itself, for as long as the reader stays.
 */
export async function pagedTable<Row>(
  columns: Columns<Row>,
  path: string,
  key: string,
  query: Values,
  whenEmpty = 'Nothing matches.',
): Promise<HTMLElement> {
  let [cursor, early]: [string | null, boolean] = ['', false];
  async function readPage(): Promise<Row[]> {
    const place = location.hash;
    for (;;) {
      const page = await read<Record<string, unknown>>(path, { ...query, cursor: cursor ?? '' });
      const rows = page[key] as Row[];
      [cursor, early] = [page.nextCursor as string | null, Boolean(page.stoppedEarly)];
      if (rows.length || !cursor || location.hash !== place) return rows;
    }
  }
  const shown = table(columns, await readPage(), whenEmpty);
  const foot = el('div', { className: 'foot' });
  async function showMore(): Promise<void> {
    foot.replaceChildren(el('p', { className: 'loading', role: 'status' }, 'Loading…'));
    try {
      const rows = (await readPage()).map((row) => rowOf(columns, row));
      shown.querySelector('tbody')?.append(...rows);
      rows[0]?.querySelector<HTMLElement>('a, button')?.focus({ preventScroll: true });
      offerMore();
    } catch (error) {
      foot.replaceChildren(failure(error, showMore));
    }
  }
  const offerMore = (): void =>
    foot.replaceChildren(
      ...(cursor ? [button(early ? 'Search older accounts' : 'Show more', showMore)] : []),
      early ? 'Only the newest accounts have been searched so far.' : '',
    );
  offerMore();
  return el('div', { className: 'paged' }, shown, foot);
}
