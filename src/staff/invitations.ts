import { findByEmail } from '../accounts/accounts.js';
import { audit } from '../audit/audit.js';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { isInboxBanned } from '../limits/banned-inboxes.js';
import { INVITATION } from '../members/invitations.js';
import { emailKey } from '../names/email.js';
import { queueMail } from '../outbox/mail.js';
import { publicLink } from '../settings/urls.js';
import type { Staff } from './staff.js';

export const invite = (context: Context, staff: Staff, email: string, returnTo?: string): Promise<void> =>
  context.db.transaction(async (transaction) => {
    if (await findByEmail(context, email, transaction)) throw new Refusal('email_taken');
    if (await isInboxBanned(context, email, transaction))
      throw new Refusal('account_banned', { message: 'That address belongs to a banned account. Lift the ban first.' });
    const token = await INVITATION.issue(context, { emailKey: emailKey(email) }, { email, returnTo }, transaction);
    const link = publicLink(context.settings, '/auth/invitation', { token });
    await queueMail(context, 'invitation', { email }, { link }, transaction);
    await audit(context, 'invited', { ...staff, detail: { email: emailKey(email) } }, transaction);
  });
