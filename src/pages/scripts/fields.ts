// What every page's fields gain when scripts run. Each form works without it.
import { el } from './shared/dom.js';

const noteOf = (input: Element, kind: 'note' | 'error'): HTMLElement | null =>
  document.getElementById(`${input.id}-${kind}`);

function addReveal(input: HTMLInputElement): void {
  const word = el('span');
  const toggle = el(
    'button',
    { type: 'button', className: 'reveal' },
    word,
    el('span', { className: 'unseen' }, ' password'),
  );
  const reveal = (shown: boolean): void => {
    input.type = shown ? 'text' : 'password';
    word.textContent = shown ? 'Hide' : 'Show';
  };
  reveal(false);
  toggle.onclick = () => reveal(input.type === 'password');
  // Or the browser would remember it as ordinary text, and the dialog would open with the next one showing.
  for (const event of ['submit', 'reset']) input.form?.addEventListener(event, () => reveal(false));
  input.after(toggle);
}

function addCountdown(input: HTMLInputElement): void {
  const count = el('span', { className: 'countdown' });
  noteOf(input, 'note')?.append(count);
  input.addEventListener('input', () => {
    const missing = 8 - [...input.value.normalize('NFC')].length;
    count.textContent = input.value && missing > 0 ? ` ${missing} more to go.` : '';
  });
  input.form?.addEventListener('reset', () => count.replaceChildren());
}

for (const input of document.querySelectorAll<HTMLInputElement>('.field input[type=password]')) {
  addReveal(input);
  if (input.autocomplete === 'new-password') addCountdown(input);
}

for (const choice of document.querySelectorAll<HTMLElement>('.suggestions button')) {
  const input = choice.closest('.field')?.querySelector('input') as HTMLInputElement;
  choice.onclick = () => (input.value = choice.textContent);
}

// The browser's own bubble names one field, and fades.
document.addEventListener(
  'invalid',
  (event) => {
    const input = event.target as HTMLInputElement;
    const place = noteOf(input, 'error');
    if (!place) return;
    event.preventDefault();
    input.ariaInvalid = 'true';
    place.textContent = input.validity.valueMissing ? 'Please fill this in.' : input.validationMessage;
    input.form?.querySelector<HTMLElement>(':invalid')?.focus();
  },
  true,
);

document.addEventListener('input', ({ target }) => {
  const input = target as HTMLInputElement;
  if (input.ariaInvalid !== 'true') return;
  input.ariaInvalid = 'false';
  noteOf(input, 'error')?.replaceChildren();
});
