import type { BulkOutcome } from '../../../staff/bans.js';
import { ask } from '../shared/dialog.js';
import { byId, when } from '../shared/dom.js';
import { type Values, button } from '../shared/forms.js';
import { type Person, send } from './api.js';
import { BAN_HOURS, UNTIL_A_DATE } from './lengths.js';
import { type Columns, pagedTable } from './table.js';
import { thenRefresh, nameLink, type View } from './views.js';

// Asking for a ban, and the list of those in force.

export const BAN_FIELDS = { reason: '', span: '1 day', until: '' };

/** A ban until a date ends as that day does, in the browser's time zone. */
export function termsOf({ reason, span = '', until }: Values): object {
  const hours = BAN_HOURS[span];
  const end = until ? new Date(`${until}T23:59:59`) : hours && new Date(Date.now() + hours * 3_600_000);
  return { reason, until: end ? end.toISOString() : null };
}

byId('dialog').addEventListener('change', () => {
  const [span, until] = [byId<HTMLSelectElement>('dialog-span'), byId<HTMLInputElement>('dialog-until')];
  (until.parentElement as HTMLElement).hidden = until.disabled = span.disabled || span.value !== UNTIL_A_DATE;
});

async function banAll(people: Person[], values: Values): Promise<{ message: string }> {
  const total: BulkOutcome = { banned: [], refused: [] };
  const terms = termsOf(values);
  for (let at = 0; at < people.length; at += 100) {
    const { banned, refused } = await send<BulkOutcome>('POST', 'bans', {
      indexes: people.slice(at, at + 100).map(({ index }) => index),
      ...terms,
    });
    total.banned.push(...banned);
    total.refused.push(...refused);
  }
  const nameOf = (wanted: number): string | undefined => people.find(({ index }) => index === wanted)?.username;
  const refusals = total.refused.map(({ index, message }) => `Not ${nameOf(index)}: ${message}`);
  if (!total.banned.length) throw new Error(refusals.join(' '));
  const done =
    people.length > 1 ? `${total.banned.length} of ${people.length} accounts are banned.` : 'The account is banned.';
  return { message: [done, ...refusals].join(' ') };
}

export function askToBan(people: Person[]): Promise<unknown> {
  const names = people.map(({ username }) => username);
  const list = names.length > 1 ? `${names.slice(0, 10).join(', ')}${names.length > 10 ? ' and others' : ''}` : 'They';
  const question = {
    title: `Ban ${names.length > 1 ? `${names.length} accounts` : names[0]}?`,
    text: `${list} are logged out everywhere, and see the reason when they try to log in.${people.some(({ guest }) => guest) ? ' A banned guest is erased.' : ''}`,
    fields: BAN_FIELDS,
    button: 'Confirm',
    danger: true,
  };
  return ask(question, (values) => banAll(people, values)).then(thenRefresh);
}

export const liftButton = ({ index, username }: Person): HTMLElement =>
  button('Lift ban', () =>
    ask({ title: `Lift the ban on ${username}?`, button: 'Confirm' }, () => send('DELETE', 'banuser', { index })).then(
      thenRefresh,
    ),
  );

const IN_FORCE: Columns<Person> = {
  Username: nameLink,
  Reason: ({ banReason }) => banReason,
  Until: ({ bannedUntil }) => (bannedUntil ? when(bannedUntil) : 'No end'),
  Action: liftButton,
};

export const bansView: View = () => pagedTable(IN_FORCE, 'search', 'accounts', { banned: 'true' }, 'Nobody is banned.');

export const unbanErased = (): Promise<unknown> =>
  ask(
    {
      title: 'Unban an erased account',
      text: 'Its address can then sign up again.',
      fields: { erased: '' },
      button: 'Lift ban',
    },
    ({ erased = '' }) =>
      send(
        'DELETE',
        'inbox-bans',
        erased.includes('@') ? { email: erased } : { index: erased.replace('#', '').trim() },
      ),
  );
