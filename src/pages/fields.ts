import { html, type Html } from '../base/html.js';

export interface Field {
  name: string;
  label: string;
  type?: 'email' | 'password' | 'checkbox' | 'date' | 'lines';
  autocomplete?: string;
  inputmode?: 'numeric';
  choices?: readonly string[];
  /** Buttons that fill it in. */
  suggestions?: string[];
  hint?: string;
  readonly?: boolean;
  optional?: boolean;
}

export const USERNAME: Field = { name: 'username', label: 'Username', autocomplete: 'username' };
export const NEW_USERNAME: Field = { ...USERNAME, hint: 'Letters, digits and underscores. Others will see it.' };
export const EMAIL: Field = { name: 'email', label: 'Email address', type: 'email', autocomplete: 'email' };
export const PASSWORD: Field = {
  name: 'password',
  label: 'Password',
  type: 'password',
  autocomplete: 'current-password',
};
export const NEW_PASSWORD: Field = {
  ...PASSWORD,
  autocomplete: 'new-password',
  hint: 'At least 8 characters, and neither a common password nor your name. A few words make a good one.',
};
export const CODE: Field = { name: 'code', label: 'Code', autocomplete: 'one-time-code' };
export const DIGITS: Field = { ...CODE, inputmode: 'numeric' };
export const CONTACT: Field = { name: 'contact', label: 'Send me news by mail', type: 'checkbox' };

interface State {
  /** Makes ids unique on a page with several forms. */
  form?: string;
  value?: string;
  error?: string;
}

function control(
  { type, inputmode, autocomplete = 'off', choices, readonly, optional }: Field,
  shared: Html,
  value?: string,
): Html {
  if (choices)
    return html`<select ${shared}>
      ${choices.map((choice) => html`<option>${choice}</option>`)}
    </select>`;
  if (type === 'lines') return html`<textarea ${shared} rows="4" ${!optional && 'required'}></textarea>`;
  if (type === 'checkbox') return html`<input type="checkbox" ${shared} />`;
  // type="email" would refuse some international addresses, and rewrite others.
  const kind = type === 'email' ? html`type="text" inputmode="email"` : html`type="${type ?? 'text'}"`;
  return html`<input
    ${shared}
    ${kind}
    ${inputmode && html`inputmode="${inputmode}"`}
    autocomplete="${autocomplete}"
    autocapitalize="none"
    spellcheck="false"
    value="${type !== 'password' && value}"
    ${readonly ? 'readonly' : !optional && 'required'}
  />`;
}

export function field(one: Field, { form = 'form', value, error }: State = {}): Html {
  const id = `${form}-${one.name}`;
  const shared = html`id="${id}" name="${one.name}" aria-describedby="${id}-note ${id}-error"
  aria-invalid="${String(Boolean(error))}"`;
  return html`<div class="field ${one.type}" data-name="${one.name}">
    <label for="${id}">${one.label}</label>
    ${control(one, shared, value)}
    ${one.suggestions && html`<div class="suggestions">${one.suggestions.map((text) => html`<button type="button" class="plain">${text}</button>`)}</div>`}
    <p class="hint" id="${id}-note">${one.hint}</p>
    <p class="error" id="${id}-error" role="alert">${error}</p>
  </div>`;
}
