import { el, when } from '../shared/dom.js';
import { type Values, button } from '../shared/forms.js';
import { type Person, viewer } from './api.js';
import { askToBanAll } from './bans.js';
import { type Columns, pagedTable } from './table.js';
import { type View, nameLink } from './views.js';

// The search, and its results.

export const badge = (text: string, tone = ''): HTMLElement => el('span', { className: `badge ${tone}` }, text);

export const kindOf = ({ admin, mod, guest }: Person): string =>
  admin ? 'Admin' : mod ? 'Mod' : guest ? 'Guest' : 'Member';

export function statusOf({ banned, bannedUntil, deletion }: Person): HTMLElement {
  if (banned) return badge(`Banned${bannedUntil ? ` until ${when(bannedUntil)}` : ''}`, 'bad');
  return deletion ? badge(`To be erased ${when(deletion)}`, 'bad') : badge('Active', 'good');
}

const KINDS: Record<string, Values> = {
  Members: { guest: 'false', staff: 'false' },
  Guests: { guest: 'true' },
  Staff: { staff: 'true' },
};

/** Midnight in the browser's time zone. */
function startOf(day: string, daysLater = 0): string {
  const time = new Date(`${day}T00:00:00`);
  if (Number.isNaN(time.getTime())) throw new Error(`${day} is no date.`);
  time.setDate(time.getDate() + daysLater);
  return time.toISOString();
}

const filterOf = ({ search = '', status, kind = '', role, from, to }: Values): Values => ({
  search,
  ...(status && { banned: String(status === 'Banned') }),
  ...KINDS[kind],
  ...(role?.trim() && { role }),
  ...(from && { joinedFrom: startOf(from) }),
  ...(to && { joinedBefore: startOf(to, 1) }),
});

export const accountsView: View = async (_, query) => {
  const boxes = new Map<HTMLInputElement, Person>();
  const chosen = (): Person[] => [...boxes].flatMap(([{ checked }, person]) => (checked ? person : []));
  const [count, banThem] = [
    el('span', { role: 'status' }),
    button('Ban selected', () => askToBanAll(chosen()), 'plain danger'),
  ];
  const all = el('input', { type: 'checkbox' });
  function tally(): void {
    const { length } = chosen();
    count.textContent = length ? `${length} selected` : '';
    banThem.hidden = !length;
    all.checked = length > 0 && length === boxes.size;
  }
  all.onchange = () => {
    for (const box of boxes.keys()) box.checked = all.checked;
    tally();
  };

  function nameCell(person: Person): Node {
    const box = el('input', {
      type: 'checkbox',
      ariaLabel: `Select ${person.username}`,
      disabled: person.mod || person.admin,
      onchange: tally,
    });
    if (!box.disabled) boxes.set(box, person);
    if (!box.disabled) all.checked = false;
    return el(
      'div',
      { className: 'pick' },
      box,
      el('div', {}, nameLink(person), person.displayName && el('bdi', { className: 'hint' }, person.displayName)),
    );
  }
  const columns: Columns<Person> = {
    Username: nameCell,
    Index: ({ index }) => String(index),
    ...(viewer.admin && { Address: ({ email }) => email ?? '' }),
    Kind: kindOf,
    Roles: ({ roles }) => (roles.length ? el('div', {}, ...roles.map((role) => badge(role))) : ''),
    Status: statusOf,
    Joined: ({ createdAt }) => new Date(createdAt).toLocaleDateString(undefined, { dateStyle: 'medium' }),
  };
  const list = await pagedTable(
    columns,
    'search',
    'accounts',
    filterOf(query),
    'No account matches. Try a shorter part of the name, or fewer filters.',
  );
  tally();
  return el(
    'div',
    {},
    boxes.size > 0 &&
      el(
        'div',
        { className: 'selection' },
        el('label', { className: 'pick' }, all, 'Select all shown'),
        count,
        banThem,
      ),
    list,
  );
};
