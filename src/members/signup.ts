// A pending signup is a ticket that holds the details of one request. It reserves nothing, so a stranger can neither
// block nor alter it, and the unique keys decide between those who confirm.
import { findByEmail, findByUsername } from '../accounts/accounts.js';
import { enrol } from '../accounts/enrol.js';
import type { Client, Context } from '../base/context.js';
import { Refusal, refusalAt } from '../base/errors.js';
import { DAY } from '../base/time.js';
import { isInboxBanned } from '../limits/banned-inboxes.js';
import { giveBack, type Receipt } from '../limits/counters.js';
import { limitHolder } from '../limits/guesses.js';
import { limitMail } from '../limits/mail.js';
import { limitSignups } from '../limits/requests.js';
import { emailKey } from '../names/email.js';
import { queueMail } from '../outbox/mail.js';
import { requireUnguessable } from '../passwords/rules.js';
import { type Ticket, TicketKind } from '../secrets/tickets.js';
import { publicLink } from '../settings/urls.js';

export interface PendingSignup {
  email: string;
  username: string;
  hash: string;
  contact: boolean;
  receipt?: Receipt;
}

const SIGNUP = new TicketKind<PendingSignup>('signup', DAY);

export interface SignupRequest extends Omit<PendingSignup, 'hash' | 'receipt'> {
  password: string;
}

/** Does the same work, with the same outcome for the caller, whether or not the address has an account. */
export async function signUp(context: Context, request: SignupRequest, client: Client): Promise<void> {
  const { email, username, contact } = request;
  if (context.settings.SIGNUPS === 'closed') throw new Refusal('signups_closed');
  if (await findByUsername(context, username)) throw refusalAt('username', 'username_taken');
  await requireUnguessable(request.password, request, context.settings.SITE_NAME);
  const receipt = await limitMail(context, 'signup', email, client);
  await limitSignups(context, client);
  const details = { email, username, contact, receipt, hash: await context.passwords.hash(request.password, request) };

  await context.db.transaction(async (transaction) => {
    const owner = await findByEmail(context, email, transaction);
    const banned = await isInboxBanned(context, email, transaction);
    const token = await SIGNUP.issue(context, { emailKey: emailKey(email) }, details, transaction);
    if (owner) return queueMail(context, 'already-registered', owner, {}, transaction);
    if (banned) return queueMail(context, 'address-banned', { email }, {}, transaction);
    const link = publicLink(context.settings, '/auth/validation', { username, token });
    await queueMail(context, 'confirm-signup', details, { link }, transaction);
  });
}

/** Spent tickets are found too: a second visit to a link that has worked is a success. */
export async function findSignup(context: Context, token: string): Promise<Ticket<PendingSignup>> {
  const ticket = await SIGNUP.find(context, token);
  if (!ticket) throw new Refusal('invalid_link');
  return ticket;
}

export async function activate(context: Context, ticket: Ticket<PendingSignup>, client: Client): Promise<void> {
  const { db, clock } = context;
  const { tokenHash } = ticket;
  await db.transaction(async (transaction) => {
    const [won] = await db.tickets.update({ spentAt: clock() }, { where: { tokenHash, spentAt: null }, transaction });
    if (!won && (await db.tickets.findByPk(tokenHash, { transaction }))) return;
    if (!won) throw new Refusal('invalid_link');
    const { email, username, hash, contact, receipt } = ticket.data;
    const account = await enrol(context, { email, username, hash, contact }, client, transaction);
    await giveBack(context, receipt, transaction);
    await db.tickets.update({ accountIndex: account.index }, { where: { tokenHash }, transaction });
  });
}

/** The password shows that whoever reads the mailbox is also who signed up. */
export async function activateWithPassword(
  context: Context,
  ticket: Ticket<PendingSignup>,
  password: string,
  client: Client,
): Promise<void> {
  const guess = { name: `signup ${ticket.tokenHash}`, client };
  if (!(await limitHolder(context, guess, () => context.passwords.check(password, ticket.data.hash)))) {
    const message = 'That is not the password that was chosen at signup.';
    throw new Refusal('invalid_credentials', { message, fields: { password: message } });
  }
  await activate(context, ticket, client);
}
