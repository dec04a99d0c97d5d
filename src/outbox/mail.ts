import type { Transaction } from 'sequelize';
import type { Context } from '../base/context.js';
import { randomId } from '../base/random.js';
import { emailKey } from '../names/email.js';
import type { MailName, MailValues } from './templates.js';

export const MAIL_LANE = 'mail';

export interface QueuedMail {
  /** Stays the same on a retry, so that a mailbox can drop a second copy. */
  id: string;
  to: string;
  values: MailValues;
}

interface Recipient {
  email: string | null;
  username?: string;
  index?: number;
}

/** An account with no address gets none. */
export async function queueMail(
  context: Context,
  name: MailName,
  to: Recipient,
  values: MailValues,
  transaction: Transaction,
): Promise<void> {
  if (to.email === null) return;
  const mail: QueuedMail = { id: randomId(), to: to.email, values: { username: to.username ?? '', ...values } };
  const item = { lane: MAIL_LANE, kind: name, accountIndex: to.index, emailKey: emailKey(to.email) };
  return context.outbox.add(item, mail, transaction);
}
