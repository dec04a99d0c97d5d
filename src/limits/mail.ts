// Limits on mail that anyone can cause. They are apart for each purpose, so that a flood of signups blocks no recovery.
import type { Transaction } from 'sequelize';
import type { Client, Context } from '../base/context.js';
import type { Account } from '../database/models.js';
import { emailKey } from '../names/email.js';
import { inboxOf } from '../names/inbox.js';
import { clientKey } from './client-key.js';
import { count, type Counter, idOf, type Receipt } from './counters.js';
import { isKnown } from './known-clients.js';

type Purpose = 'signup' | 'recovery' | 'email' | 'login';

/** A request for a mail that its client's own limits have let through. */
export interface MailRequest {
  /** The purpose and the inbox. */
  key: string;
  /** This client has not asked for this mail today. */
  first: boolean;
  receipt: Receipt;
}

/** Counted whether or not the address has an account. */
export async function limitAsking(
  context: Context,
  purpose: Purpose,
  email: string,
  client: Client,
): Promise<MailRequest> {
  // These two go only to an account's own address. Counting its variants would let a stranger use up the owner's
  // allowance with requests that send nothing.
  const key = `${purpose} ${purpose === 'recovery' || purpose === 'login' ? emailKey(email) : inboxOf(email)}`;
  const network = clientKey(client, 'wide');
  const own: Counter = { limit: purpose === 'signup' ? 'signupsPerClient' : 'mailsPerClient', key: network };
  const { hits } = await count(context, [
    { limit: 'mailsPerAddressDaily', key: `${network} ${key}` },
    { limit: 'mailsPerAddress', key: `${network} ${key}` },
    own,
  ]);
  return { key, first: hits[0] === 1, receipt: idOf(context, own) };
}

/** What bounds an inbox's mail. However often a few clients ask, they leave a newcomer's first mail alone. */
const ofInbox = ({ key, first }: MailRequest): Counter => ({
  limit: first ? 'firstMailsPerInbox' : 'repeatMailsPerInbox',
  key,
});

/** For mail to any address. */
export async function limitMail(context: Context, purpose: Purpose, email: string, client: Client): Promise<Receipt> {
  const request = await limitAsking(context, purpose, email, client);
  await count(context, [ofInbox(request)]);
  return request.receipt;
}

/** For mail to an account's own address. It is decided after the answer, which must not show that a client is known. */
export async function mayMailOwner(
  context: Context,
  request: MailRequest,
  account: Account,
  client: Client,
  transaction: Transaction,
): Promise<boolean> {
  const known = await isKnown(context, account, client, transaction);
  if (known && request.first) return true;
  const counter = ofInbox(known ? { ...request, key: `known ${request.key}` } : request);
  return !(await count(context, [{ ...counter, silent: true }], { transaction })).muted;
}

/** Past this limit a change goes ahead untold: refusing it would let an intruder use up the owner's changes. */
export async function mayNotify(
  context: Context,
  account: Pick<Account, 'index' | 'email'>,
  kind: string,
  transaction: Transaction,
): Promise<boolean> {
  if (account.email === null) return false;
  const key = `${kind} ${account.index} ${emailKey(account.email)}`;
  return !(await count(context, [{ limit: 'noticesPerAccount', key, silent: true }], { transaction })).muted;
}
