// Removing all that is stored about an account.
import { Op, type Model, type ModelStatic, type Transaction } from 'sequelize';
import { lockAccount, updateAccount } from '../accounts/accounts.js';
import { isLastAdmin } from '../accounts/last-admin.js';
import { anonymise, audit } from '../audit/audit.js';
import { NO_CLIENT, type Context } from '../base/context.js';
import type { Account } from '../database/models.js';
import { announce } from '../outbox/webhooks.js';
import { endSessionsOf } from '../sessions/end.js';

async function erase(context: Context, account: Account, transaction: Transaction): Promise<void> {
  const { db } = context;
  const { index, emailKey } = account;
  await endSessionsOf(context, account, transaction);
  for (const where of [{ accountIndex: index }, { emailKey }]) {
    await db.tickets.destroy({ where, transaction });
    await db.outbox.destroy({ where, transaction });
  }
  for (const table of [db.knownClients, db.authenticators, db.passkeys, db.identities] as ModelStatic<Model>[]) {
    await table.destroy({ where: { accountIndex: index }, transaction });
  }
  await anonymise(context, account, transaction);
  await db.accounts.destroy({ where: { index }, transaction });
  await db.erasedIndexes.create({ number: index }, { transaction });
  await audit(context, 'account_erased', { client: NO_CLIENT }, transaction);
  await announce(context, 'account.deleted', account, transaction);
}

/** Returns how many were due. */
export async function eraseDueAccounts(context: Context, limit: number): Promise<number> {
  const { db, log } = context;
  const now = new Date(context.clock());
  const due = await db.accounts.findAll({
    attributes: ['index'],
    where: { deletion: { [Op.lte]: now } },
    order: ['deletion'],
    limit,
  });
  for (const { index } of due) {
    await db.transaction(async (transaction) => {
      const account = await lockAccount(context, index, transaction);
      // Its owner may have logged in just now.
      if (!account?.deletion || account.deletion > now) return;
      if (!(await isLastAdmin(context, account, transaction))) return erase(context, account, transaction);
      await updateAccount(context, account, { deletion: null }, transaction);
      log.warn(`Account ${index} was not erased, because it is the last admin`);
    });
  }
  return due.length;
}
