// An invitation's link proves the mailbox, so accepting it makes the account at once, whether or not signups are open.
import { enrol } from '../accounts/enrol.js';
import type { Client, Context } from '../base/context.js';
import { DAY } from '../base/time.js';
import { TicketKind } from '../secrets/tickets.js';
import type { SignupRequest } from './signup.js';

export const INVITATION = new TicketKind<{ email: string }>('invitation', 7 * DAY);

export async function acceptInvitation(
  context: Context,
  token: string,
  request: Omit<SignupRequest, 'email'>,
  client: Client,
): Promise<void> {
  const ticket = await INVITATION.open(context, token);
  const { username, contact } = request;
  const hash = await context.passwords.hash(request.password, { username, email: ticket.data.email });
  await context.db.transaction(async (transaction) => {
    await INVITATION.spend(context, ticket, transaction);
    await enrol(context, { email: ticket.data.email, username, contact, hash }, client, transaction);
  });
}
