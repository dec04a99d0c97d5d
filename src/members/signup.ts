// A pending signup is a ticket that holds the details of one request. It reserves nothing, so a stranger can neither
// block nor alter it, and the unique keys decide between those who confirm.
import { findByEmail, findByUsername } from '../accounts/accounts.js';
import { enrol } from '../accounts/enrol.js';
import type { Client, Context } from '../base/context.js';
import { Refusal, refusalAt } from '../base/errors.js';
import { DAY } from '../base/time.js';
import { limitGuess } from '../limits/guesses.js';
import { limitMail } from '../limits/requests.js';
import { emailKey } from '../names/email.js';
import { queueMail } from '../outbox/mail.js';
import { requireUncommon } from '../passwords/rules.js';
import { TicketKind, type Ticket } from '../secrets/tickets.js';
import { publicLink } from '../settings/urls.js';

export interface PendingSignup {
  email: string;
  username: string;
  hash: string;
  contact: boolean;
}

const SIGNUP = new TicketKind<PendingSignup>('signup', DAY);

export interface SignupRequest extends Omit<PendingSignup, 'hash'> {
  password: string;
}

/** Does the same work, with the same outcome for the caller, whether or not the address has an account. */
export async function signUp(context: Context, request: SignupRequest, client: Client): Promise<void> {
  const { email, username, contact } = request;
  if (context.settings.SIGNUPS === 'closed') throw new Refusal('signups_closed');
  if (await findByUsername(context, username)) throw refusalAt('username', 'username_taken');
  await requireUncommon(request.password);
  await limitMail(context, 'signup', email, client);
  const details = { email, username, contact, hash: await context.passwords.hash(request.password) };

  await context.db.transaction(async (transaction) => {
    const owner = await findByEmail(context, email, transaction);
    const token = await SIGNUP.issue(context, { emailKey: emailKey(email) }, details, transaction);
    if (owner) return queueMail(context, 'already-registered', owner, {}, transaction);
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
    const account = await enrol(context, ticket.data, client, transaction);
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
  if (!(await limitGuess(context, guess, () => context.passwords.check(password, ticket.data.hash)))) {
    const message = 'That is not the password that was chosen at signup.';
    throw new Refusal('invalid_credentials', { message, fields: { password: message } });
  }
  await activate(context, ticket, client);
}
