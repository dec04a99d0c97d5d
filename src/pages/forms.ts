// The forms that scripts send to the API.
import { html, type Html } from '../base/html.js';
import { field, type Field } from './fields.js';

/** For what no field can mend, and for success. */
export const OUTCOME = html`<p class="error" role="alert"></p>
  <p class="notice" role="status"></p>`;

interface Form {
  id: string;
  fields: Field[];
  button: string;
  before?: Html;
  after?: Html;
  hidden?: boolean;
}

/** The method keeps a password out of the URL, should the script fail to load. */
export const form = ({ id, fields, button, before, after, hidden }: Form): Html =>
  html`<form id="${id}" method="post" ${hidden && 'hidden'}>
    ${before}${fields.map((one) => field(one, { form: id }))}${OUTCOME}<button>${button}</button>${after}
  </form>`;

/** A button that a script answers. */
export const action = (id: string, label: string, style = 'plain'): Html =>
  html`<button type="button" id="${id}" class="${style}">${label}</button>`;

/** One dialog asks every question on a page. Its script shows the fields that the question needs. */
export const dialog = (fields: Field[]): Html =>
  html`<dialog aria-labelledby="dialog-title">
    <form id="dialog" method="post">
      <h2 id="dialog-title">Confirm</h2>
      <p id="dialog-intro"></p>
      <div id="dialog-more"></div>
      ${fields.map((one) => field(one, { form: 'dialog' }))} ${OUTCOME}
      <div class="actions"><button id="dialog-ok">Confirm</button> ${action('dialog-cancel', 'Cancel')}</div>
    </form>
  </dialog>`;
