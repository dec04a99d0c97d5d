// Every way that a session ends before its time goes through endSessions.
import { Op, type Transaction, type WhereOptions } from 'sequelize';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import type { Session } from '../database/models.js';
import { queueMail } from '../outbox/mail.js';
import type { Caller } from './authenticate.js';
import { identifyAll } from './refresh-tokens.js';
import { revoke } from './revocations.js';
import type { LiveSession } from './store.js';

/** Returns how many there were. */
async function endSessions(context: Context, where: WhereOptions<Session>, transaction: Transaction): Promise<number> {
  const { sessions } = context.db;
  const ids = (await sessions.findAll({ attributes: ['id'], where, transaction })).map(({ id }) => id);
  if (!ids.length) return 0;
  const count = await sessions.destroy({ where: { id: ids }, transaction });
  await revoke(context, ids, transaction);
  return count;
}

export function endSessionsOf(
  context: Context,
  { index }: { index: number },
  transaction: Transaction,
  except?: string,
): Promise<number> {
  return endSessions(context, { accountIndex: index, ...(except && { id: { [Op.ne]: except } }) }, transaction);
}

/** Ends the caller's session `id`, or with no `id` all but the one that is calling. */
export function endOwnSessions(context: Context, caller: Caller, client: Client, id?: string): Promise<void> {
  return context.db.transaction(async (transaction) => {
    const count = await (id
      ? endSessions(context, { id, accountIndex: caller.index }, transaction)
      : endSessionsOf(context, caller, transaction, caller.session?.id));
    if (count)
      await audit(context, 'sessions_ended', { actor: caller, target: caller, client, detail: { count } }, transaction);
    else if (id) throw new Refusal('not_found', { message: 'You have no such session.' });
  });
}

export async function logOut(context: Context, tokens: string[], client: Client): Promise<void> {
  for (const { session } of await identifyAll(context, tokens)) {
    await context.db.transaction(async (transaction) => {
      if (!(await endSessions(context, { id: session.id }, transaction))) return;
      await audit(context, 'logout', { actor: session, target: session, client }, transaction);
    });
  }
}

/** Two holders, and no telling which is the owner: both must log in again. */
export async function endForReuse(context: Context, session: LiveSession, client: Client): Promise<void> {
  await context.db.transaction(async (transaction) => {
    if (!(await endSessions(context, { id: session.id }, transaction))) return;
    await audit(context, 'token_reuse', { target: session, client }, transaction);
    await queueMail(context, 'token-reuse', session, {}, transaction);
  });
}
