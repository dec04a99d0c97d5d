// Finding, making and changing rows of `accounts`.
import { Op, type Transaction } from 'sequelize';
import type { Context } from '../base/context.js';
import { Refusal, refusalAt } from '../base/errors.js';
import type { Database } from '../database/database.js';
import { isDuplicate } from '../database/faults.js';
import type { Account } from '../database/models.js';
import { emailKey } from '../names/email.js';
import { foreignKindOf, kindOf } from '../names/hash-kind.js';
import { usernameKey } from '../names/username.js';
import { type AccountEvent, announce } from '../outbox/webhooks.js';

export const findByEmail = ({ db }: Context, email: string, transaction?: Transaction): Promise<Account | null> =>
  db.accounts.findOne({ where: { emailKey: emailKey(email) }, transaction });

export const findByUsername = ({ db }: Context, name: string, transaction?: Transaction): Promise<Account | null> =>
  db.accounts.findOne({ where: { usernameKey: usernameKey(name) }, transaction });

export const isBanned = ({ banned, bannedUntil }: Pick<Account, 'banned' | 'bannedUntil'>, now: number): boolean =>
  banned && (bannedUntil === null || bannedUntil > now);

/** Adds the columns that are computed from the given ones. */
export function withKeys<Fields extends Partial<Account>>(fields: Fields): Fields {
  return {
    ...fields,
    ...(fields.email !== undefined && { emailKey: fields.email && emailKey(fields.email) }),
    ...(fields.username !== undefined && { usernameKey: usernameKey(fields.username) }),
    ...(fields.hash !== undefined && { hashKind: kindOf(fields.hash) ?? foreignKindOf(fields.hash) ?? null }),
  };
}

/** The unique keys settle who gets a name or an address. */
function explainDuplicate(error: unknown): never {
  if (!isDuplicate(error)) throw error;
  const { message } = (error as { parent: Error }).parent;
  throw /(for key '|accounts\.)\w*usernameKey/.test(message)
    ? refusalAt('username', 'username_taken')
    : new Refusal('email_taken');
}

export type NewAccount = Pick<Account, 'email' | 'username' | 'hash'> & Partial<Account>;

export async function createAccount(context: Context, fields: NewAccount, transaction: Transaction): Promise<Account> {
  const now = new Date(context.clock());
  const row = withKeys({ usernameKey: '', createdAt: now, updatedAt: now, ...fields });
  const created = await context.db.accounts.create(row, { transaction }).catch(explainDuplicate);
  await announce(context, 'account.created', await created.reload({ transaction }), transaction);
  return created;
}

export const takeLock = (db: Database, index: number, transaction: Transaction): Promise<unknown> =>
  db.execute('UPDATE accounts SET revision = revision + 1 WHERE `index` = ?', [index], transaction);

/**
 * Locks the account until the transaction ends, and returns it as it is now. Logins, bans and changes of credentials
 * all start here, so that none of them can slip between another's check and its commit.
 */
export async function lockAccount({ db }: Context, index: number, transaction: Transaction): Promise<Account | null> {
  await takeLock(db, index, transaction);
  return db.accounts.findByPk(index, { transaction });
}

/** Null too if the address changed while the lock was awaited. */
export async function lockByEmail(context: Context, email: string, transaction: Transaction): Promise<Account | null> {
  const found = await findByEmail(context, email, transaction);
  const account = found && (await lockAccount(context, found.index, transaction));
  return account?.emailKey === emailKey(email) ? account : null;
}

/** Takes an account that the transaction has locked, and returns it as changed. */
export async function updateAccount(
  context: Context,
  account: Account,
  changes: Partial<Account>,
  transaction: Transaction,
): Promise<Account> {
  const { accounts } = context.db;
  const values = withKeys({ ...changes, updatedAt: new Date(context.clock()) });
  await accounts.update(values, { where: { index: account.index }, transaction }).catch(explainDuplicate);
  return accounts.findByPk(account.index, { transaction, rejectOnEmpty: true });
}

/** For a change that other services are told of. */
export async function updateAndAnnounce(
  context: Context,
  event: AccountEvent,
  account: Account,
  changes: Partial<Account>,
  transaction: Transaction,
): Promise<void> {
  await announce(context, event, await updateAccount(context, account, changes, transaction), transaction);
}

/** Every matching account in order of index, a batch at a time. */
export async function* accountBatches({ db }: Context, where: Partial<Account> = {}): AsyncGenerator<Account[]> {
  for (let after = -1; ;) {
    const rows = await db.accounts.findAll({
      where: { ...where, index: { [Op.gt]: after } },
      order: ['index'],
      limit: 1000,
    });
    if (!rows.length) return;
    yield rows;
    after = (rows.at(-1) as Account).index;
  }
}
