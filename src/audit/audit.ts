import type { Transaction } from 'sequelize';
import type { Client, Context } from '../context.js';

export const AUDIT_EVENTS = ['signup', 'login', 'login_failed', 'logout', 'token_reuse', 'admin_created'] as const;

export type AuditEventName = (typeof AUDIT_EVENTS)[number];

interface Entry {
  /** Absent for a stranger, the command line, or Postern itself. */
  actor?: { index: number } | null;
  target?: { index: number } | null;
  client: Client;
  detail?: object;
}

/** Give the transaction of the act, so that the two stand or fall together. */
export async function audit(
  context: Context,
  event: AuditEventName,
  entry: Entry,
  transaction?: Transaction,
): Promise<void> {
  if (!transaction) return context.db.transaction((own) => audit(context, event, entry, own));
  const { actor, target, client, detail } = entry;
  await context.db.audit.create(
    {
      at: context.clock(),
      event,
      actorIndex: actor?.index,
      targetIndex: target?.index,
      address: client.address,
      detail: detail && JSON.stringify(detail),
    },
    { transaction },
  );
}
