import type { z } from 'zod';
import type { KeyEntry } from '../../../staff/server-keys.js';
import { ask } from '../shared/dialog.js';
import { el, when } from '../shared/dom.js';
import { button } from '../shared/forms.js';
import { read, send } from './api.js';
import { type Columns, table } from './table.js';
import { thenRefresh, type View } from './views.js';

const COLUMNS: Columns<z.infer<typeof KeyEntry>> = {
  Name: ({ name }) => name,
  Scopes: ({ scopes }) => scopes.join(', '),
  Made: ({ createdAt }) => when(createdAt),
  'Last used': ({ lastUsedAt }) => (lastUsedAt ? when(lastUsedAt) : 'Never'),
  Action: ({ name }) =>
    button('Revoke', () =>
      ask(
        {
          title: `Revoke ${name}?`,
          text: 'Every server that uses it is refused at once.',
          button: 'Confirm',
          danger: true,
        },
        () => send('DELETE', 'keys', { name }),
      ).then(thenRefresh),
    ),
};

export const keysView: View = async () =>
  table(
    COLUMNS,
    (await read<{ keys: z.infer<typeof KeyEntry>[] }>('keys')).keys,
    "There are no keys. A game's server needs one to look players up, or ban them.",
  );

export async function makeKey(): Promise<void> {
  const fields = { name: '', read: 'on', write: '', moderate: '' };
  const made = await ask({ title: 'Make a server key', fields, button: 'Confirm' }, ({ name, ...scopes }) =>
    send<{ key: string }>('POST', 'keys', { name, scopes: Object.keys(scopes) }),
  );
  if (!made) return;
  const text = 'Give it to your server, and never to a page or a game build. It is not shown again.';
  await ask(
    {
      title: 'Your new key',
      text,
      more: [
        el('pre', {}, made.key),
        el(
          'p',
          {},
          button('Copy', () => navigator.clipboard.writeText(made.key).then(() => ({ message: 'Copied.' }))),
        ),
      ],
      button: 'I have saved it',
      final: true,
    },
    async () => {},
  );
  await thenRefresh(made);
}
