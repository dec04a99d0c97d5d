import { updateAccount } from '../accounts/accounts.js';
import { isLastAdmin } from '../accounts/last-admin.js';
import { audit } from '../audit/audit.js';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { DAY } from '../base/time.js';
import { limitChanges } from '../limits/requests.js';
import { queueMail } from '../outbox/mail.js';
import { asOwner, prove, type Claim } from '../proof/proof.js';
import { endSessionsOf } from '../sessions/end.js';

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
