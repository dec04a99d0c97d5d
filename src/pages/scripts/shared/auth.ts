import { createClient, type Account } from '../../../sdk/client.js';
import { byId } from './dom.js';
import { attempt, onClick } from './forms.js';

export const base = document.body.dataset.base ?? '';
export const auth = createClient({ url: location.origin + base });

const toLogin = (): void =>
  location.replace(
    `${base}/account/login?${new URLSearchParams({ returnTo: location.href.slice(location.origin.length) })}`,
  );

let leaving = false;

/** Ends the session on purpose. Otherwise the page reloads when that happens, which would cut the request short. */
export function leave<T>(work: () => Promise<T>): Promise<T> {
  leaving = true;
  return work().finally(() => (leaving = false));
}

/** For a page that needs a login. */
export function whenLoggedIn(start: (account: Account) => Promise<unknown>): void {
  onClick('logout', () => leave(auth.logout).then(toLogin));
  void attempt(byId('page-outcome'), async () => {
    const user = await auth.restore();
    if (!user) return toLogin();
    auth.onChange((now) => now?.index !== user.index && !leaving && location.reload());
    return start(await auth.getAccount());
  }).finally(() => document.querySelector('main > .loading')?.remove());
}
