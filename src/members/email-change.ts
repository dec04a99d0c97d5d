import { findByEmail, lockAccount } from '../accounts/accounts.js';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { DAY } from '../base/time.js';
import { limitMail } from '../limits/requests.js';
import { queueMail } from '../outbox/mail.js';
import { announce } from '../outbox/webhooks.js';
import { asOwner, proveFirmly, type Claim } from '../proof/proof.js';
import { TicketKind } from '../secrets/tickets.js';
import { publicLink } from '../settings/urls.js';
import { replaceCredentials } from './credentials.js';

export const EMAIL_CHANGE = new TicketKind<{ email: string }>('email', DAY);

/** The caller cannot tell whether the new address has an account: only its mailbox learns that. */
export async function requestEmailChange(context: Context, claim: Claim, email: string): Promise<void> {
  const proven = await proveFirmly(context, claim);

  await limitMail(context, 'email', email, claim.client);
  await asOwner(context, claim.caller, proven, async (account, transaction) => {
    const { index, username } = account;
    // Only the latest request stands, so a link sent to a mistyped address can be taken back.
    await context.db.tickets.destroy({ where: { accountIndex: index, purpose: EMAIL_CHANGE.purpose }, transaction });
    const token = await EMAIL_CHANGE.issue(context, { accountIndex: index }, { email }, transaction);
    const link = publicLink(context.settings, '/auth/email/confirm', { token });
    const holder = await findByEmail(context, email, transaction);
    if (holder && holder.index !== index) await queueMail(context, 'already-registered', holder, {}, transaction);
    else await queueMail(context, 'confirm-email', { email, username, index }, { link }, transaction);
    await queueMail(context, 'email-change-requested', account, { email }, transaction);
    await audit(
      context,
      'email_change_requested',
      { actor: account, target: account, client: claim.client },
      transaction,
    );
  });
}

export async function confirmEmailChange(context: Context, token: string, client: Client): Promise<void> {
  const ticket = await EMAIL_CHANGE.open(context, token);
  await context.db.transaction(async (transaction) => {
    const account = await lockAccount(context, ticket.accountIndex ?? 0, transaction);
    if (!account) throw new Refusal('invalid_link');
    await EMAIL_CHANGE.spend(context, ticket, transaction);
    const changed = await replaceCredentials(context, account, ticket.data, transaction);
    await queueMail(context, 'email-changed', account, ticket.data, transaction);
    await audit(context, 'email_changed', { actor: account, target: account, client }, transaction);
    await announce(context, 'account.updated', changed, transaction);
  });
}
