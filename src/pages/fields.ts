import { html, type Html } from '../html.js';

export interface Field {
  name: string;
  label: string;
  type?: 'email' | 'password';
  autocomplete: string;
  hint?: string;
  readonly?: boolean;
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
  hint: 'At least 8 characters. A few words make a good one.',
};

interface State {
  /** Makes ids unique on a page with several forms. */
  form?: string;
  value?: string;
  error?: string;
}

export function field(
  { name, label, type, autocomplete, hint, readonly }: Field,
  { form = 'form', value, error }: State = {},
): Html {
  const id = `${form}-${name}`;
  // type="email" would refuse some international addresses, and rewrite others.
  const kind = type === 'email' ? html`type="text" inputmode="email"` : html`type="${type ?? 'text'}"`;
  return html`<div class="field">
    <label for="${id}">${label}</label>
    <input
      id="${id}"
      name="${name}"
      ${kind}
      autocomplete="${autocomplete}"
      autocapitalize="none"
      spellcheck="false"
      value="${type !== 'password' && value}"
      aria-describedby="${id}-note ${id}-error"
      aria-invalid="${String(Boolean(error))}"
      ${readonly ? 'readonly' : 'required'}
    />
    <p class="hint" id="${id}-note">${hint}</p>
    <p class="error" id="${id}-error" role="alert">${error}</p>
  </div>`;
}
