import { byId } from './dom.js';
import { attempt, clear, type Values } from './forms.js';

export interface Question {
  title: string;
  text?: string;
  /** The fields to show, with what they start as. */
  fields?: Values;
  button: string;
  danger?: boolean;
  /** There is nothing left to cancel. */
  final?: boolean;
  more?: Node[];
}

/** Stays open, with what was typed, until `work` succeeds. Resolves to its result, or to undefined if cancelled. */
export function ask<T>(
  { title, text = '', fields = {}, button, danger, final, more = [] }: Question,
  work: (values: Values) => Promise<T>,
): Promise<T | undefined> {
  const form = byId<HTMLFormElement>('dialog');
  const dialog = form.parentElement as HTMLDialogElement;
  clear(form);
  byId('dialog-title').textContent = title;
  byId('dialog-intro').textContent = text;
  byId('dialog-cancel').hidden = Boolean(final);
  byId('dialog-more').replaceChildren(...more);
  Object.assign(byId('dialog-ok'), { textContent: button, className: danger ? 'danger' : '' });
  for (const field of form.querySelectorAll<HTMLElement>('.field')) {
    const input = field.querySelector('input, select, textarea') as HTMLInputElement;
    field.hidden = input.disabled = !(input.name in fields);
    if (input.type === 'checkbox') input.checked = Boolean(fields[input.name]);
    else input.value = fields[input.name] ?? '';
  }

  return new Promise((resolve) => {
    let result: T | undefined;
    byId('dialog-cancel').onclick = () => dialog.close();
    dialog.onclose = () => {
      form.reset();
      byId('dialog-more').replaceChildren();
      resolve(result);
    };
    form.onsubmit = (event) => {
      event.preventDefault();
      void attempt(form, async () => {
        result = await work(Object.fromEntries(new FormData(form)) as Values);
        dialog.close();
      });
    };
    form.dispatchEvent(new Event('change'));
    dialog.showModal();
    // Enter must not confirm a destructive act by accident.
    (
      form.querySelector<HTMLElement>('input:enabled:not([readonly]), select:enabled, textarea:enabled') ??
      byId(danger ? 'dialog-cancel' : 'dialog-ok')
    ).focus();
  });
}
