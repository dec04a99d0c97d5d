// A pending signup is a ticket that holds the details of one request. It reserves nothing, so a stranger can neither
// block nor alter it, and the unique keys decide between those who confirm.
import type { Transaction } from 'sequelize';
import { findByEmail, findByUsername } from '../accounts/accounts.js';
import { requireUnheld } from '../accounts/former-names.js';
import { requireUnreserved } from '../accounts/reserved-names.js';
import type { Client, Context } from '../base/context.js';
import { Refusal, refusalAt } from '../base/errors.js';
import { randomDigits, randomToken, sha256 } from '../base/random.js';
import { DAY } from '../base/time.js';
import type { Identity } from '../factors/identities.js';
import { isInboxBanned } from '../limits/banned-inboxes.js';
import type { Receipt } from '../limits/counters.js';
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
  /** Null for a newcomer from a provider, who has `identity` instead. */
  hash: string | null;
  identity?: Identity;
  contact: boolean;
  returnTo?: string;
  receipt?: Receipt;
  /** The guest who becomes this member. */
  guestIndex?: number;
  /** A digest of the challenge. Absent from a signup that an earlier release stored. */
  askedBy?: string;
}

/** Its token is the link's. */
export const SIGNUP = new TicketKind<PendingSignup>('signup', DAY);
/** Its token is the challenge that whoever signed up keeps. It holds what was mailed, sealed. */
export const SIGNUP_REQUEST = new TicketKind<string>('signup request', DAY, 'invalid_challenge');

interface Mailed {
  token: string;
  code: string;
}

export interface SignupRequest extends Pick<
  PendingSignup,
  'email' | 'username' | 'contact' | 'returnTo' | 'guestIndex'
> {
  password: string;
}

/** Does the same work, with the same outcome for the caller, whether or not the address has an account. */
async function mailSignup(
  context: Context,
  details: PendingSignup,
  { token, code }: Mailed,
  transaction: Transaction,
): Promise<void> {
  const { email, username } = details;
  const owner = await findByEmail(context, email, transaction);
  const banned = await isInboxBanned(context, email, transaction);
  const logIn =
    context.settings.PAGES &&
    publicLink(context.settings, '/account/login', details.returnTo ? { returnTo: details.returnTo } : {});
  if (owner) return queueMail(context, 'already-registered', owner, { login: logIn || '' }, transaction);
  if (banned) return queueMail(context, 'address-banned', { email }, {}, transaction);
  const link = publicLink(context.settings, '/auth/validation', { username, token });
  await queueMail(context, 'confirm-signup', details, { link, code }, transaction);
}

/** Returns the challenge. */
export async function beginSignup(
  context: Context,
  details: PendingSignup,
  transaction: Transaction,
  challenge = randomToken(),
): Promise<string> {
  const owner = { emailKey: emailKey(details.email) };
  const token = await SIGNUP.issue(context, owner, { ...details, askedBy: sha256(challenge) }, transaction);
  const mailed: Mailed = { token, code: randomDigits() };
  await SIGNUP_REQUEST.issue(
    context,
    owner,
    context.vault.seal('signup', JSON.stringify(mailed)),
    transaction,
    challenge,
  );
  await mailSignup(context, details, mailed, transaction);
  return challenge;
}

export async function requireFreeName(context: Context, username: string, guestIndex?: number): Promise<void> {
  const holder = await findByUsername(context, username);
  if (holder && holder.index !== guestIndex) throw refusalAt('username', 'username_taken');
  await requireUnheld(context, username);
  await requireUnreserved(context, username);
}

/** Returns the challenge. */
export async function signUp(
  context: Context,
  { password, ...request }: SignupRequest,
  client: Client,
): Promise<string> {
  if (context.settings.SIGNUPS === 'closed') throw new Refusal('signups_closed');
  await requireFreeName(context, request.username, request.guestIndex);
  await requireUnguessable(password, request, context.settings.SITE_NAME);
  const receipt = await limitMail(context, 'signup', request.email, client);
  await limitSignups(context, client);
  const details = { ...request, receipt, hash: await context.passwords.hash(password, request) };
  return context.db.transaction((transaction) => beginSignup(context, details, transaction));
}

export interface OwnSignup extends Mailed {
  challenge: string;
  ticket: Ticket<PendingSignup>;
}

/** The signups that these challenges began, in their order. */
export async function signupsOf(context: Context, challenges: string[]): Promise<[OwnSignup, ...OwnSignup[]]> {
  const found: OwnSignup[] = [];
  for (const challenge of challenges) {
    const request = await SIGNUP_REQUEST.find(context, challenge);
    const mailed = request && (JSON.parse(context.vault.unseal('signup', request.data)) as Mailed);
    const ticket = mailed && (await SIGNUP.find(context, mailed.token));
    if (ticket) found.push({ ...mailed, challenge, ticket });
  }
  const [first, ...rest] = found;
  if (!first)
    throw new Refusal('invalid_challenge', {
      message: 'This signup has expired, or was started elsewhere. Please sign up again.',
    });
  return [first, ...rest];
}

export const confirmedAlready = (): Refusal =>
  new Refusal('invalid_link', { message: 'This account is confirmed already. Please log in.' });

/** To the same address go the same link and code. Another gets new ones, and the old ones die. */
export async function resendSignup(
  context: Context,
  challenges: string[],
  corrected: string | undefined,
  client: Client,
): Promise<void> {
  const [{ challenge, ticket, ...mailed }] = await signupsOf(context, challenges);
  if (ticket.spent) throw confirmedAlready();
  const email = corrected ?? ticket.data.email;
  // Or one signup could be kept alive for ever, by moving it from address to address.
  if (email !== ticket.data.email && context.settings.SIGNUPS === 'closed') throw new Refusal('signups_closed');
  await limitMail(context, 'signup', email, client);
  await context.db.transaction(async (transaction) => {
    if (email === ticket.data.email) return mailSignup(context, ticket.data, mailed, transaction);
    const where = { tokenHash: [ticket.tokenHash, sha256(challenge)], spentAt: null };
    if ((await context.db.tickets.destroy({ where, transaction })) < 2) throw new Refusal('invalid_challenge');
    await beginSignup(context, { ...ticket.data, email }, transaction, challenge);
  });
}
