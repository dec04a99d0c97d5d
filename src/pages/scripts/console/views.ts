import { el, byId } from '../shared/dom.js';
import { type Values, type Work, button, clear } from '../shared/forms.js';

// Which view is showing, and its loading and failed states. The URL's fragment says all of it, so Back and links work.

/** Takes what follows the view's name in the fragment. */
export type View = (argument: string, query: Values) => Promise<Node>;

let [views, latest]: [Record<string, View>, number] = [{}, 0];

/** The list that an account was opened from. Until something is changed, Back finds it as it was left. */
let left: { hash: string; scroll: number } | undefined;

const TITLE = document.title;
const stopsIn = (list: HTMLElement): HTMLElement[] => [...list.querySelectorAll<HTMLElement>('a, button, input')];

export const nameLink = (person: { index: number | null; username: string } | null): Node | string =>
  person?.index == null ? (person?.username ?? '') : el('a', { href: `#account/${person.index}` }, person.username);

export const failure = (error: unknown, again: Work): HTMLElement =>
  el(
    'div',
    { className: 'empty failed', role: 'alert' },
    el('p', {}, (error as Error).message),
    button('Try again', again),
  );

/** With `quietly`, what is there stays until its replacement has come. */
async function show(quietly: boolean): Promise<void> {
  const [, wanted = '', argument = '', search] = /^#(\w*)\/?([^?]*)(.*)/.exec(location.hash) ?? [];
  const id = Object.hasOwn(views, wanted) ? wanted : 'accounts';
  const [list, query, turn] = [byId(`list-${id}`), Object.fromEntries(new URLSearchParams(search)), ++latest];
  for (const view of document.querySelectorAll<HTMLElement>('.view')) view.hidden = view.id !== `view-${id}`;
  for (const tab of byId('tabs').querySelectorAll('a')) tab.ariaCurrent = tab.hash.startsWith(`#${id}`) ? 'page' : null;
  for (const input of byId(`view-${id}`).querySelectorAll<HTMLInputElement>(':scope > form [name]'))
    input.value = query[input.name] ?? (input.tagName === 'SELECT' ? 'Any' : '');
  const name = (): void =>
    void (document.title = `${byId(`view-${id}`).querySelector('h2')?.textContent ?? 'Account'} · ${TITLE}`);
  const kept = left?.hash === location.hash && list.querySelector('table') ? left : undefined;
  if (id !== 'account') left = undefined;
  if (kept) return (name(), scrollTo(0, kept.scroll));
  const stop = quietly ? stopsIn(list).indexOf(document.activeElement as HTMLElement) : -1;
  if (!quietly) list.replaceChildren(el('p', { className: 'loading', role: 'status' }, 'Loading…'));

  const content = await (views[id] as View)(argument, query).catch((error: unknown) =>
    failure(error, () => show(false)),
  );
  if (turn !== latest) return;
  list.replaceChildren(content);
  name();
  // Whatever had the focus is gone, and a keyboard would start again from the top.
  stopsIn(list)[stop]?.focus({ preventScroll: true });
  if (document.activeElement === document.body)
    Object.assign(byId(`view-${id}`).querySelector('h2') ?? list, { tabIndex: -1 }).focus({ preventScroll: true });
}

/** After an act that was not cancelled. */
export async function thenRefresh<T>(result: T): Promise<T> {
  if (result) left = undefined;
  if (result) await show(true);
  return result;
}

export function go(id: string, query: Values): Promise<void> {
  const given = Object.entries(query).filter(([, value]) => value && value !== 'Any');
  clear(byId('page-outcome'));
  history.pushState(null, '', `#${id}${given.length ? `?${new URLSearchParams(given)}` : ''}`);
  return Promise.resolve(void show(false));
}

export function startViews(all: Record<string, View>): Promise<void> {
  views = all;
  history.scrollRestoration = 'manual';
  addEventListener('hashchange', ({ oldURL }) => {
    const { hash } = new URL(oldURL);
    if (location.hash.startsWith('#account/') && !hash.startsWith('#account/')) left = { hash, scroll: scrollY };
    document.querySelector('dialog')?.close();
    clear(byId('page-outcome'));
    scrollTo(0, 0);
    void show(false);
  });
  return show(false);
}
