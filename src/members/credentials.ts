// Changing a password or an address, and what must die with the old one.
import type { Transaction } from 'sequelize';
import { updateAccount } from '../accounts/accounts.js';
import { audit, type Entry } from '../audit/audit.js';
import type { Context } from '../base/context.js';
import type { Account } from '../database/models.js';
import { queueMail } from '../outbox/mail.js';
import { endSessionsOf } from '../sessions/end.js';

/** Kills the account's mailed links, and any login or change that is still checking the old credentials. */
export async function replaceCredentials(
  context: Context,
  account: Account,
  changes: Partial<Account>,
  transaction: Transaction,
): Promise<Account> {
  await context.db.tickets.destroy({ where: { accountIndex: account.index }, transaction });
  return updateAccount(context, account, { ...changes, credentialVersion: account.credentialVersion + 1 }, transaction);
}

interface NewPassword {
  hash: string;
  event: 'password_changed' | 'password_reset';
  by: Omit<Entry, 'target'>;
  /** The one session that goes on. */
  keep?: string;
  unprovenUntil?: number | null;
}

export async function storePassword(
  context: Context,
  account: Account,
  change: NewPassword,
  transaction: Transaction,
): Promise<void> {
  const { hash, event, by, keep, unprovenUntil = null } = change;
  await replaceCredentials(context, account, { hash, unprovenUntil }, transaction);
  await endSessionsOf(context, account, transaction, keep);
  await audit(context, event, { ...by, target: account }, transaction);
  await queueMail(context, 'password-changed', account, {}, transaction);
}
