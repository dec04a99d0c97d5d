import type { Transaction } from 'sequelize';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import type { Account } from '../database/models.js';
import { requireUnbannedInbox } from '../limits/banned-inboxes.js';
import { rememberClient } from '../limits/known-clients.js';
import { callValidationHooks } from '../outbox/webhooks.js';
import { createAccount, type NewAccount } from './accounts.js';
import { requireUnheld } from './former-names.js';
import { requireUnreserved } from './reserved-names.js';

/** Makes the account of someone who has shown that the address is theirs. */
export async function enrol(
  context: Context,
  fields: NewAccount,
  client: Client,
  transaction: Transaction,
): Promise<Account> {
  await requireUnbannedInbox(context, fields.email, transaction);
  await requireUnreserved(context, fields.username, undefined, transaction);
  const account = await createAccount(context, fields, transaction);
  await requireUnheld(context, account.username, account.index, transaction);
  await rememberClient(context, account, client, transaction);
  await audit(context, 'signup', { actor: account, target: account, client }, transaction);
  await callValidationHooks(context, account, transaction);
  return account;
}
