// The pages that links in mail lead to. They are plain forms, and work with scripts off.
import type { Refusal } from '../errors.js';
import { html } from '../html.js';
import type { Page } from './layout.js';

export const confirmSignupPage = (username: string, token: string, error?: string): Page => ({
  title: 'Confirm your account',
  content: html`<form method="post" action="validation">
    <p>Enter the password that you chose for <strong>${username}</strong>.</p>
    <input type="hidden" name="token" value="${token}" />
    <label>Password <input type="password" name="password" autocomplete="current-password" required /></label>
    ${error && html`<p role="alert">${error}</p>`}
    <button>Confirm</button>
  </form>`,
});

export const donePage = (message: string): Page => ({ title: 'All done', content: html`<p>${message}</p>` });

export const refusalPage = ({ message }: Refusal): Page => ({
  title: 'That did not work',
  content: html`<p>${message}</p>`,
});
