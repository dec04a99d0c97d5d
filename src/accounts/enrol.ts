import type { Transaction } from 'sequelize';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import type { Account } from '../database/models.js';
import { requireUnbannedInbox } from '../limits/banned-inboxes.js';
import { rememberClient } from '../limits/known-clients.js';
import { announce, callValidationHooks } from '../outbox/webhooks.js';
import { createAccount, isBanned, lockAccount, type NewAccount, updateAccount } from './accounts.js';
import { requireUnheld } from './former-names.js';
import { hasSession } from './guests.js';
import { requireUnreserved } from './reserved-names.js';

/** Undefined if the guest has left or been erased, and so has nothing to keep. */
async function promote(
  context: Context,
  index: number,
  fields: NewAccount,
  transaction: Transaction,
): Promise<Account | undefined> {
  const guest = await lockAccount(context, index, transaction);
  if (guest && !guest.guest) throw new Refusal('invalid_link', { message: 'This guest has signed up already.' });
  if (guest && isBanned(guest, context.clock())) throw new Refusal('banned');
  if (!guest || !(await hasSession(context, guest, transaction))) return undefined;
  const member = await updateAccount(context, guest, { ...fields, guest: false, deletion: null }, transaction);
  await announce(context, 'account.updated', member, transaction);
  return member;
}

/** Makes the account of someone who has shown that the address, if any, is theirs. A guest keeps their index and sessions. */
export async function enrol(
  context: Context,
  { guestIndex, ...fields }: NewAccount & { guestIndex?: number },
  client: Client,
  transaction: Transaction,
): Promise<Account> {
  if (fields.email) await requireUnbannedInbox(context, fields.email, transaction);
  await requireUnreserved(context, fields.username, undefined, transaction);
  const account =
    (guestIndex ? await promote(context, guestIndex, fields, transaction) : undefined) ??
    (await createAccount(context, fields, transaction));
  await requireUnheld(context, account.username, account.index, transaction);
  await rememberClient(context, account, client, transaction);
  await audit(context, 'signup', { actor: account, target: account, client }, transaction);
  await callValidationHooks(context, account, transaction);
  return account;
}
