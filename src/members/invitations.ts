// An invitation's link proves the mailbox, so accepting it makes the account at once, whether or not signups are open.
import { findByEmail } from '../accounts/accounts.js';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { DAY } from '../base/time.js';
import { emailKey } from '../names/email.js';
import { queueMail } from '../outbox/mail.js';
import { TicketKind } from '../secrets/tickets.js';
import { publicLink } from '../settings/settings.js';
import type { Staff } from '../staff/staff.js';
import { enrol, type SignupRequest } from './signup.js';

export const INVITATION = new TicketKind<{ email: string }>('invitation', 7 * DAY);

export const invite = (context: Context, staff: Staff, email: string): Promise<void> =>
  context.db.transaction(async (transaction) => {
    if (await findByEmail(context, email, transaction)) throw new Refusal('email_taken');
    const token = await INVITATION.issue(context, { emailKey: emailKey(email) }, { email }, transaction);
    const link = publicLink(context.settings, '/auth/invitation', { token });
    await queueMail(context, 'invitation', { email }, { link }, transaction);
    await audit(context, 'invited', { ...staff, detail: { email: emailKey(email) } }, transaction);
  });

export async function acceptInvitation(
  context: Context,
  token: string,
  request: Omit<SignupRequest, 'email'>,
  client: Client,
): Promise<void> {
  const ticket = await INVITATION.open(context, token);
  const { username, contact } = request;
  const hash = await context.passwords.hash(request.password);
  await context.db.transaction(async (transaction) => {
    await INVITATION.spend(context, ticket, transaction);
    await enrol(context, { email: ticket.data.email, username, contact, hash }, client, transaction);
  });
}
