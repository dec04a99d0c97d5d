import { html, type Html } from '../base/html.js';
import { ACCOUNT_TYPES } from '../database/models.js';
import { EMAIL } from './fields.js';
import { action, dialog, form, OUTCOME } from './forms.js';
import type { Page } from './layout.js';

const VIEWS = {
  accounts: 'Accounts',
  activity: 'Activity',
  audit: 'Audit log',
  networks: 'IP bans',
  keys: 'Server keys',
  deliveries: 'Failed deliveries',
};

const search = (id: string, hint: string): Html =>
  form({ id, fields: [{ name: 'search', label: 'Search', hint, optional: true }], button: 'Search' });

const view = (id: keyof typeof VIEWS | 'account', body: Html): Html =>
  html`<section id="view-${id}" class="view" hidden>${body}</section>`;

const DIALOG = dialog([
  { name: 'network', label: 'IP address or network', hint: 'Such as 203.0.113.7 or 2001:db8::/48.' },
  { name: 'reason', label: 'Reason', optional: true, hint: 'Optional.' },
  { name: 'until', label: 'Until', type: 'date', optional: true, hint: 'Leave it empty for no end.' },
  { name: 'newUsername', label: 'Username' },
  { name: 'type', label: 'Type', choices: ACCOUNT_TYPES },
  { name: 'displayName', label: 'Display name', optional: true },
  { name: 'roles', label: 'Roles', optional: true, hint: "The site's own, with spaces between." },
  { name: 'data', label: 'Data', optional: true, hint: 'A JSON object. The player can read it.' },
  { name: 'name', label: 'Name', hint: 'Such as game-server. The audit log shows it.' },
  { name: 'read', label: 'Read: look accounts up', type: 'checkbox' },
  { name: 'write', label: 'Write: set type, roles, data and names', type: 'checkbox' },
  { name: 'moderate', label: 'Moderate: ban, unban and end sessions', type: 'checkbox' },
  { ...EMAIL, autocomplete: 'off' },
  { ...EMAIL, name: 'newEmail', label: 'New address', autocomplete: 'off' },
]);

export const consolePage: Page = {
  title: 'Console',
  script: 'console',
  width: 'wide',
  menu: ({ base }) =>
    html`<nav aria-label="Site"><a href="${base}/account">Your account</a>${action('logout', 'Log out')}</nav>`,
  content: () =>
    html`<nav id="tabs" aria-label="Console" hidden>
        ${Object.entries(VIEWS).map(([id, label]) => html`<a href="#${id}">${label}</a>`)}
      </nav>
      <div id="page-outcome">${OUTCOME}</div>
      ${view(
        'accounts',
        html`${search('find', 'The start of a username or address.')}
          <div id="accounts"></div>
          <div class="actions" id="admin-tools">
            ${action('invite', 'Invite someone')}${action('contacts', 'Export contacts')}${action('unban-inbox', 'Unban an erased account')}
          </div>`,
      )}
      ${view('account', html`<div id="account"></div>`)} ${view('activity', html`<div id="activity"></div>`)}
      ${view(
        'audit',
        html`${search('find-events', 'A whole username, address, IP address or event.')}
          <div id="events"></div>`,
      )}
      ${view(
        'networks',
        html`<div id="networks"></div>
          ${action('ban-network', 'Ban an address')}`,
      )}
      ${view(
        'keys',
        html`<div id="keys"></div>
          ${action('make-key', 'Make a key')}`,
      )}
      ${view('deliveries', html`<div id="deliveries"></div>`)} ${DIALOG}`,
};
