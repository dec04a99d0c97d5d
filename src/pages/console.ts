import { Html, html } from '../base/html.js';
import { ACCOUNT_TYPES } from '../database/models.js';
import { type Field, EMAIL } from './fields.js';
import { form, dialog, action, OUTCOME } from './forms.js';
import { BAN_HOURS, UNTIL_A_DATE } from './scripts/console/lengths.js';
import type { Page } from './layout.js';

const VIEWS = {
  accounts: 'Accounts',
  bans: 'Bans',
  activity: 'Activity',
  audit: 'Audit log',
  networks: 'IP bans',
  keys: 'Server keys',
  deliveries: 'Failed deliveries',
};

const FILTERS: Field[] = [
  { name: 'search', label: 'Search', hint: 'Any part of a name or address, or an index.' },
  { name: 'status', label: 'Status', choices: ['Any', 'Banned', 'Not banned'] },
  { name: 'kind', label: 'Kind', choices: ['Any', 'Members', 'Guests', 'Staff'] },
  { name: 'role', label: 'Role' },
  { name: 'from', label: 'Joined from', type: 'date' },
  { name: 'to', label: 'Joined until', type: 'date' },
];

const search = (id: string, fields: Field[]): Html =>
  form({ id, fields: fields.map((one) => ({ ...one, optional: true })), button: 'Search' });

const view = (id: keyof typeof VIEWS, { tools, before }: { tools?: Html[]; before?: Html } = {}): Html =>
  html`<section id="view-${id}" class="view" hidden>
    <div class="heading">
      <h2>${VIEWS[id]}</h2>
      <div class="actions for-admins">${tools}</div>
    </div>
    ${before}
    <div id="list-${id}"></div>
  </section>`;

const DIALOG = dialog([
  { name: 'network', label: 'IP address or network', hint: 'Such as 203.0.113.7 or 2001:db8::/48.' },
  {
    name: 'reason',
    label: 'Reason',
    optional: true,
    suggestions: ['Cheating', 'Harassment', 'Spam', 'Offensive name', 'Evading a ban'],
  },
  { name: 'span', label: 'Length', choices: [...Object.keys(BAN_HOURS), UNTIL_A_DATE] },
  { name: 'until', label: 'Until', type: 'date' },
  { name: 'text', label: 'Note', type: 'lines', hint: 'Only staff see it. Mods do too, so leave addresses out.' },
  { name: 'newUsername', label: 'Username' },
  { name: 'type', label: 'Type', choices: ACCOUNT_TYPES },
  { name: 'displayName', label: 'Display name', optional: true },
  { name: 'roles', label: 'Roles', optional: true, hint: "The site's own, with spaces between." },
  { name: 'data', label: 'Data', type: 'lines', optional: true, hint: 'A JSON object. The player can read it.' },
  { name: 'name', label: 'Name', hint: 'Such as game-server. The audit log shows it.' },
  { name: 'read', label: 'Read: look accounts up', type: 'checkbox' },
  { name: 'write', label: 'Write: set type, roles, data and names', type: 'checkbox' },
  { name: 'moderate', label: 'Moderate: ban, unban and end sessions', type: 'checkbox' },
  { name: 'erased', label: 'Its address or index' },
  { ...EMAIL, autocomplete: 'off' },
  { ...EMAIL, name: 'newEmail', label: 'New address', autocomplete: 'off' },
]);

export const consolePage: Page = {
  title: 'Console',
  script: 'console',
  width: 'full',
  menu: ({ to }) => html`<a href="${to('/account')}">Your account</a>${action('logout', 'Log out')}`,
  content: () =>
    html`<nav id="tabs" aria-label="Console" hidden>
        ${Object.entries(VIEWS).map(([id, label], at) => html`<a href="#${id}" class="${at > 1 && 'for-admins'}">${label}</a>`)}
      </nav>
      <p class="loading">Loading…</p>
      <div id="work">
        <div id="page-outcome">${OUTCOME}</div>
        ${view('accounts', { before: search('find', FILTERS), tools: [action('invite', 'Invite someone'), action('contacts', 'Export contacts')] })}
        <section id="view-account" class="view" hidden><div id="list-account"></div></section>
        ${view('bans', { tools: [action('unban-inbox', 'Unban an erased account')] })} ${view('activity')}
        ${view('audit', { before: search('find-events', [{ name: 'search', label: 'Search', hint: 'A whole username, address, IP address or event.' }]) })}
        ${view('networks', { tools: [action('ban-network', 'Ban an address')] })}
        ${view('keys', { tools: [action('make-key', 'Make a key')] })} ${view('deliveries')}
      </div>
      ${DIALOG}`,
};
