import { answerOf } from '../../sdk/wire.js';
import { showAccount, showAccounts } from './console/accounts.js';
import { showActivity } from './console/activity.js';
import { read, send } from './console/api.js';
import { makeKey, showKeys } from './console/keys.js';
import { banNetwork, showDeliveries, showEvents, showNetworks } from './console/site.js';
import { auth, base, whenLoggedIn } from './shared/auth.js';
import { ask } from './shared/dialog.js';
import { byId, download } from './shared/dom.js';
import { attempt, onClick, onSubmit } from './shared/forms.js';

let asAdmin = false;

const searchIn = (form: string): string => byId<HTMLInputElement>(`${form}-search`).value;

const VIEWS: Record<string, (name: string) => Promise<void> | void> = {
  accounts: () => (asAdmin ? showAccounts(searchIn('find')) : undefined),
  account: (name) => showAccount(name, asAdmin),
  activity: showActivity,
  audit: () => showEvents(searchIn('find-events')),
  networks: showNetworks,
  keys: showKeys,
  deliveries: showDeliveries,
};

async function showView(): Promise<void> {
  const [wanted = '', name = ''] = location.hash.slice(1).split('/');
  const id = Object.hasOwn(VIEWS, wanted) && (asAdmin || wanted === 'account') ? wanted : 'accounts';
  byId('account').replaceChildren();
  for (const view of document.querySelectorAll<HTMLElement>('.view')) view.hidden = view.id !== `view-${id}`;
  for (const tab of byId('tabs').querySelectorAll('a')) tab.ariaCurrent = tab.hash.startsWith(`#${id}`) ? 'page' : null;
  await VIEWS[id]?.(decodeURIComponent(name));
}

async function exportContacts(): Promise<void> {
  const response = await auth.tokenFetch(`${base}/admin/contacts`, { headers: { Accept: 'application/json' } });
  if (!response.ok) await answerOf(Promise.resolve(response));
  download('contacts.csv', await response.blob());
}

onSubmit('find', async ({ search = '' }) => {
  if (asAdmin) return showAccounts(search);
  await read('account', { username: search });
  location.hash = `account/${encodeURIComponent(search)}`;
});
onSubmit('find-events', ({ search }) => showEvents(search));
onClick('invite', () =>
  ask({ title: 'Invite someone', fields: { email: '' }, button: 'Send invitation' }, (values) =>
    send('POST', 'invitations', values),
  ),
);
onClick('unban-inbox', () =>
  ask(
    {
      title: 'Unban an erased account',
      text: 'Its address can then sign up again.',
      fields: { email: '' },
      button: 'Lift ban',
    },
    (values) => send('DELETE', 'inbox-bans', values),
  ),
);
onClick('make-key', makeKey);
onClick('contacts', exportContacts);
onClick('ban-network', banNetwork);

whenLoggedIn(({ admin, mod }) => {
  if (!admin && !mod) throw new Error('The console is for mods and admins.');
  asAdmin = admin;
  if (!admin) {
    for (const element of document.querySelectorAll('#tabs a + a, #admin-tools')) element.remove();
    byId('find-search-note').textContent = 'A whole username.';
  }
  byId('tabs').hidden = false;
  addEventListener('hashchange', () => void attempt(byId('page-outcome'), showView));
  return showView();
});
