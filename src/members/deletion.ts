import { Op, type Model, type ModelStatic, type Transaction } from 'sequelize';
import { lockAccount, updateAccount } from '../accounts/accounts.js';
import { anonymise, audit } from '../audit/audit.js';
import { NO_CLIENT, type Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { DAY } from '../base/time.js';
import type { Account } from '../database/rows.js';
import { limitChanges } from '../limits/requests.js';
import { queueMail } from '../outbox/mail.js';
import { announce } from '../outbox/webhooks.js';
import { asOwner, prove, type Claim } from '../proof/proof.js';
import { endSessionsOf } from '../sessions/end.js';
import { isLastAdmin } from '../staff/roles.js';

const SECOND_THOUGHTS = 2 * DAY;

export async function requestDeletion(context: Context, claim: Claim): Promise<void> {
  const proven = await prove(context, claim);
  await limitChanges(context, proven);
  await asOwner(context, claim.caller, proven, async (account, transaction) => {
    if (await isLastAdmin(context, account, transaction)) throw new Refusal('last_admin');
    // Rounded up, because the column keeps whole seconds.
    const deletion = new Date(Math.ceil((context.clock() + SECOND_THOUGHTS) / 1000) * 1000);
    await updateAccount(context, account, { deletion }, transaction);
    await endSessionsOf(context, account, transaction);
    await queueMail(context, 'deletion-requested', account, {}, transaction);
    await audit(context, 'deletion_requested', { actor: account, target: account, client: claim.client }, transaction);
  });
}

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
