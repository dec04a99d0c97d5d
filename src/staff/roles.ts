import { Op, type Transaction } from 'sequelize';
import { isBanned, updateAndAnnounce } from '../accounts/accounts.js';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { lock } from '../database/facts.js';
import type { Account } from '../database/rows.js';
import { reviseRoles } from '../sessions/revocations.js';
import { actOn, type Staff } from './staff.js';

export type Role = 'admin' | 'mod';

/** The answer holds until the transaction ends. An admin who is about to be erased does not count as another. */
export async function isLastAdmin({ db }: Context, account: Account, transaction: Transaction): Promise<boolean> {
  if (!account.admin) return false;
  await lock(db, 'admins', transaction);
  const where = { admin: true, banned: false, deletion: null, index: { [Op.ne]: account.index } };
  return !(await db.accounts.findOne({ attributes: ['index'], where, transaction }));
}

async function setRoles(
  context: Context,
  account: Account,
  roles: Record<Role, boolean>,
  transaction: Transaction,
): Promise<void> {
  await updateAndAnnounce(context, 'account.updated', account, roles, transaction);
  await reviseRoles(context, account, roles, transaction);
}

export const grantRole = (context: Context, staff: Staff, username: string, role: Role): Promise<void> =>
  actOn(context, staff, username, async ({ account, transaction, record }) => {
    if (isBanned(account, context.clock())) throw new Refusal('account_banned');
    await setRoles(context, account, { mod: true, admin: account.admin || role === 'admin' }, transaction);
    await record('role_granted', { role });
  });

export const removeRole = (context: Context, staff: Staff, username: string, role: Role): Promise<void> =>
  actOn(context, staff, username, async ({ account, transaction, record }) => {
    if (await isLastAdmin(context, account, transaction)) throw new Refusal('last_admin');
    await setRoles(context, account, { admin: false, mod: account.mod && role === 'admin' }, transaction);
    await record('role_removed', { role });
  });
