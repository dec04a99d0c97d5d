import type { Transaction } from 'sequelize';
import { updateAccount } from '../accounts/accounts.js';
import { isLastAdmin } from '../accounts/last-admin.js';
import { audit, type Entry } from '../audit/audit.js';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { DAY, SECOND } from '../base/time.js';
import type { Account } from '../database/models.js';
import { mayNotify } from '../limits/mail.js';
import { queueMail } from '../outbox/mail.js';
import { asOwner, type Claim, prove } from '../proof/proof.js';
import { endSessionsOf } from '../sessions/end.js';

const SECOND_THOUGHTS = 2 * DAY;

/** Rounded up, because the column keeps whole seconds. */
export const deletionAt = (time: number): Date => new Date(Math.ceil(time / SECOND) * SECOND);

export async function requestDeletion(context: Context, claim: Claim): Promise<void> {
  const proven = await prove(context, 'delete the account', claim);
  await asOwner(context, claim.caller, proven, async (account, transaction) => {
    if (await isLastAdmin(context, account, transaction)) throw new Refusal('last_admin');
    const deletion = deletionAt(context.clock() + SECOND_THOUGHTS);
    await updateAccount(context, account, { deletion }, transaction);
    // A guest cannot come back to call it off, so this brings their erasure forward.
    await endSessionsOf(context, account, transaction);
    if (await mayNotify(context, account, 'deletion', transaction))
      await queueMail(context, 'deletion-requested', account, {}, transaction);
    await audit(context, 'deletion_requested', { actor: account, target: account, client: claim.client }, transaction);
  });
}

/** Calls off a deletion, if one is pending. Takes a locked account, and returns it as it now is. */
export async function keepAccount(
  context: Context,
  account: Account,
  by: Omit<Entry, 'target'>,
  transaction: Transaction,
): Promise<Account> {
  if (!account.deletion) return account;
  await audit(context, 'deletion_cancelled', { ...by, target: account }, transaction);
  return updateAccount(context, account, { deletion: null }, transaction);
}
