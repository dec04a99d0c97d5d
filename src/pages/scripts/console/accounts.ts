import type { Session } from '../../../sdk/wire.js';
import { ask, type Question } from '../shared/dialog.js';
import { byId, deviceName, el, when } from '../shared/dom.js';
import { button, type Values } from '../shared/forms.js';
import { type Person, read, send, termsOf } from './api.js';
import { eventTable } from './site.js';
import { type Columns, nameLink, pagedTable } from './table.js';

const roleOf = ({ admin, mod, guest }: Person): string => (admin ? 'Admin' : mod ? 'Mod' : guest ? 'Guest' : 'Member');

function statusOf({ banned, bannedUntil, deletion }: Person): Node | string {
  const trouble = banned
    ? `Banned${bannedUntil ? ` until ${when(bannedUntil)}` : ''}`
    : deletion && `To be erased ${when(deletion)}`;
  return trouble ? el('span', { className: 'flag' }, trouble) : 'Active';
}

const PEOPLE: Columns<Person> = {
  Username: nameLink,
  Address: ({ email }) => email,
  Role: roleOf,
  Status: statusOf,
  Joined: ({ createdAt }) => when(createdAt),
};

const SESSIONS: Columns<Session> = {
  Device: ({ device }) => deviceName(device),
  'IP address': ({ address }) => address,
  Since: ({ createdAt }) => when(createdAt),
  'Last used': ({ lastUsedAt }) => when(lastUsedAt),
};

export async function showAccounts(search = ''): Promise<void> {
  byId('accounts').replaceChildren(await pagedTable(PEOPLE, 'accounts', 'accounts', { search }));
}

function actionsFor(person: Person, asAdmin: boolean): (HTMLElement | false)[] {
  const { username, type, admin, mod, banned } = person;
  const act = (
    label: string,
    route: string,
    question: Omit<Question, 'button'>,
    more: (values: Values) => object = (values) => values,
  ): HTMLElement =>
    button(
      label,
      async () => {
        const [method = '', path = ''] = route.split(' ');
        let name = username;
        const done = await ask({ button: 'Confirm', ...question }, (values) =>
          send(method, path, { username, ...more(values) }).then(
            (answer) => ((name = values.newUsername ?? name), answer),
          ),
        );
        if (done && route === 'DELETE account') location.hash = 'accounts';
        else if (done) await showAccount(name, asAdmin);
        return done;
      },
      label === 'Ban' || label === 'Erase' ? 'plain danger' : 'plain',
    );

  const forMods = [
    banned
      ? act('Lift ban', 'DELETE banuser', { title: `Lift the ban on ${username}?` })
      : !mod &&
        !admin &&
        act(
          'Ban',
          'POST banuser',
          {
            title: `Ban ${username}?`,
            text: 'They are logged out everywhere, and see the reason when they try to log in.',
            fields: { reason: '', until: '' },
            danger: true,
          },
          termsOf,
        ),
  ];
  if (!asAdmin) return forMods;
  return [
    ...forMods,
    mod
      ? act('Remove mod', 'DELETE mod', { title: `Make ${username} a plain member?`, danger: true })
      : act('Make mod', 'POST mod', { title: `Make ${username} a mod?`, text: 'Mods can ban and unban members.' }),
    admin
      ? act('Remove admin', 'DELETE admin', {
          title: `Take admin from ${username}?`,
          text: 'They stay a mod.',
          danger: true,
        })
      : act('Make admin', 'POST admin', {
          title: `Make ${username} an admin?`,
          text: 'They can do all that you can, and can demote you.',
          danger: true,
        }),
    act('Change type', 'PATCH account', { title: `Change the type of ${username}`, fields: { type } }),
    act('Rename', 'PATCH account', { title: `Rename ${username}`, fields: { newUsername: username } }),
    act('Display name', 'PATCH account', {
      title: `Change the display name of ${username}`,
      fields: { displayName: person.displayName ?? '' },
    }),
    act(
      'Edit roles',
      'PATCH account',
      { title: `The roles of ${username}`, fields: { roles: person.roles.join(' ') } },
      ({ roles = '' }) => ({ roles: roles.split(/[\s,]+/).filter(Boolean) }),
    ),
    act(
      'Edit data',
      'PATCH account',
      { title: `The data of ${username}`, fields: { data: JSON.stringify(person.data) } },
      ({ data }) => ({ data: JSON.parse(data || 'null') as unknown }),
    ),
    act('Change address', 'PATCH account', {
      title: `Change the address of ${username}`,
      text: 'Whoever reads the new one can take the account. Be sure that it is the owner who asks.',
      fields: { newEmail: '' },
      danger: true,
    }),
    act('End sessions', 'DELETE sessions', { title: `Log ${username} out everywhere?`, danger: true }),
    act('Remove authenticator', 'DELETE totp', {
      title: `Remove the authenticator app of ${username}?`,
      text: 'Be sure that it is the owner who asks.',
      danger: true,
    }),
    act('Remove passkeys', 'DELETE passkeys', {
      title: `Remove every passkey of ${username}?`,
      text: 'They are logged out everywhere.',
      danger: true,
    }),
    act('Erase', 'DELETE account', {
      title: `Erase ${username} for good?`,
      text: 'This cannot be undone. A ban goes on holding against their address.',
      danger: true,
    }),
  ];
}

export async function showAccount(name: string, asAdmin: boolean): Promise<void> {
  let person = await read<Person>('account', { username: name });
  const { username } = person;
  const history = [];
  if (asAdmin) {
    person =
      (await read<{ accounts: Person[] }>('accounts', { search: username, limit: '1' })).accounts.find(
        ({ index }) => index === person.index,
      ) ?? person;
    history.push(
      el('h3', {}, 'Sessions'),
      await pagedTable(SESSIONS, 'sessions', 'sessions', { username }, 'Not logged in anywhere.'),
      el('h3', {}, 'History'),
      await eventTable(username),
    );
  }
  const facts = {
    Index: String(person.index),
    Address: person.email,
    Role: roleOf(person),
    'Display name': person.displayName,
    Roles: person.roles.join(', '),
    Data: Object.keys(person.data).length > 0 && JSON.stringify(person.data),
    Type: person.type,
    Status: statusOf(person),
    'Ban reason': person.banReason,
    Joined: person.createdAt && when(person.createdAt),
  };
  const heading = el('h2', { tabIndex: -1 }, username);
  byId('account').replaceChildren(
    heading,
    el(
      'dl',
      {},
      ...Object.entries(facts).flatMap(([label, value]) => (value ? [el('dt', {}, label), el('dd', {}, value)] : [])),
    ),
    el('div', { className: 'actions' }, ...actionsFor(person, asAdmin)),
    ...history,
  );
  window.history.replaceState(null, '', `#account/${encodeURIComponent(username)}`);
  heading.focus();
}
