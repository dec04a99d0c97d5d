// Every way that a session ends before its time goes through endSessions.
import type { Transaction, WhereOptions } from 'sequelize';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../context.js';
import type { Session } from '../database/models.js';
import { identifyAll } from './refresh-tokens.js';
import type { LiveSession } from './store.js';

/** Returns how many there were. */
export async function endSessions(
  context: Context,
  where: WhereOptions<Session>,
  transaction: Transaction,
): Promise<number> {
  const { sessions } = context.db;
  const ids = (await sessions.findAll({ attributes: ['id'], where, transaction })).map(({ id }) => id);
  if (!ids.length) return 0;
  return sessions.destroy({ where: { id: ids }, transaction });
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
  });
}
