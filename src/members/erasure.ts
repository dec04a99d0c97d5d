// Removing all that is stored about an account.
import { type Model, type ModelStatic, Op, type Transaction } from 'sequelize';
import { lockAccount, updateAccount } from '../accounts/accounts.js';
import { isLastAdmin } from '../accounts/last-admin.js';
import { liveUndoLinks } from '../accounts/undo-links.js';
import { audit, type Entry } from '../audit/audit.js';
import { anonymise } from '../audit/history.js';
import { type Context, NO_CLIENT } from '../base/context.js';
import type { Account } from '../database/models.js';
import { announce } from '../outbox/webhooks.js';
import { endSessionsOf } from '../sessions/end.js';
import { claimTraces } from './credentials.js';
import { deletionAt } from './deletion.js';

/** Takes a locked account. After the commit, the caller scrubs the database. */
export async function erase(
  context: Context,
  account: Account,
  by: Omit<Entry, 'target'>,
  transaction: Transaction,
): Promise<void> {
  const { db } = context;
  const { index } = account;
  await endSessionsOf(context, account, transaction);
  await claimTraces(context, account, transaction);
  await db.bannedInboxes.update({ accountIndex: null }, { where: { accountIndex: index }, transaction });
  // Mail of other accounts that once had this address, or asked for it.
  await db.outbox.update({ emailKey: null }, { where: { emailKey: account.emailKey }, transaction });
  for (const table of [
    db.tickets,
    db.outbox,
    db.undos,
    db.knownClients,
    db.authenticators,
    db.passkeys,
    db.identities,
    db.formerNames,
  ] as ModelStatic<Model>[]) {
    await table.destroy({ where: { accountIndex: index }, transaction });
  }
  await anonymise(context, account, transaction);
  await db.accounts.destroy({ where: { index }, transaction });
  await db.erasedIndexes.create({ number: index }, { transaction });
  await audit(context, 'account_erased', by, transaction);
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
      // Or an intruder could move the account and have it erased before its owner has read the notice.
      const undoable = (await liveUndoLinks(context, index, transaction)).findLast(({ moved }) => moved);
      if (undoable)
        return void (await updateAccount(context, account, { deletion: deletionAt(undoable.expiresAt) }, transaction));
      if (!(await isLastAdmin(context, account, transaction)))
        return erase(context, account, { client: NO_CLIENT }, transaction);
      await updateAccount(context, account, { deletion: null }, transaction);
      log.warn(`Account ${index} was not erased, because it is the last admin`);
    });
  }
  if (due.length) await db.scrub();
  return due.length;
}
