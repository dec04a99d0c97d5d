import type * as z from 'zod';
import type { AuditEntry } from '../../../staff/audit-search.js';
import type { Failure } from '../../../staff/deliveries.js';
import { ask } from '../shared/dialog.js';
import { byId, when } from '../shared/dom.js';
import { button } from '../shared/forms.js';
import { read, send, termsOf } from './api.js';
import { nameLink, pagedTable, table, type Columns } from './table.js';

const EVENTS: Columns<z.infer<typeof AuditEntry>> = {
  When: ({ at }) => when(at),
  Event: ({ event }) => event,
  By: ({ actor }) => nameLink(actor),
  Account: ({ target }) => nameLink(target),
  'IP address': ({ address }) => address,
  Details: ({ detail }) =>
    Object.entries(detail ?? {})
      .flatMap(([name, value]) => (value === null ? [] : `${name}: ${value as string}`))
      .join(', '),
};

export const eventTable = (search: string): Promise<HTMLElement> => pagedTable(EVENTS, 'audit', 'events', { search });

export async function showEvents(search = ''): Promise<void> {
  byId('events').replaceChildren(await eventTable(search));
}

interface Ban {
  network: string;
  reason: string | null;
  until: string | null;
}

export async function showNetworks(): Promise<void> {
  const columns: Columns<Ban> = {
    Network: ({ network }) => network,
    Reason: ({ reason }) => reason,
    Until: ({ until }) => (until ? when(until) : 'No end'),
    Action: ({ network }) =>
      button('Lift ban', () =>
        ask({ title: `Lift the ban on ${network}?`, button: 'Confirm' }, () =>
          send('DELETE', 'address-bans', { network }),
        ).finally(showNetworks),
      ),
  };
  byId('networks').replaceChildren(
    table(columns, (await read<{ bans: Ban[] }>('address-bans')).bans, 'No address is banned.'),
  );
}

export const banNetwork = (): Promise<unknown> =>
  ask(
    {
      title: 'Ban an address',
      text: 'Nobody there can log in, or stay logged in.',
      fields: { network: '', reason: '', until: '' },
      button: 'Confirm',
      danger: true,
    },
    (values) => send('POST', 'address-bans', { network: values.network, ...termsOf(values) }),
  ).finally(showNetworks);

export async function showDeliveries(): Promise<void> {
  const columns: Columns<z.infer<typeof Failure>> = {
    Queued: ({ queuedAt }) => when(queuedAt),
    What: ({ kind, email }) => (email ? `${kind}, to ${email}` : kind),
    Error: ({ error }) => error,
    'Next try': ({ nextTryAt }) => (nextTryAt ? when(nextTryAt) : 'Given up'),
    Action: ({ id }) => button('Retry', () => send('POST', `deliveries/${id}/retry`).finally(showDeliveries)),
  };
  const { deliveries } = await read<{ deliveries: z.infer<typeof Failure>[] }>('deliveries');
  byId('deliveries').replaceChildren(table(columns, deliveries, 'No mail or webhook is failing.'));
}
