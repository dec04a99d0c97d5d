// The frame of everything that a mod, an admin or the command line does to an account.
import type { Transaction } from 'sequelize';
import { findByUsername, lockAccount } from '../accounts/accounts.js';
import { audit, type AuditEventName } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import type { Account } from '../database/models.js';

export interface Staff {
  /** Absent for the command line. */
  actor?: Pick<Account, 'index' | 'admin'>;
  client: Client;
}

interface Act {
  account: Account;
  transaction: Transaction;
  record: (event: AuditEventName, detail?: object) => Promise<void>;
}

const noSuchAccount = (): Refusal => new Refusal('not_found', { message: 'No account has that username.' });

export async function requireAccount(context: Context, username: string): Promise<Account> {
  const account = await findByUsername(context, username);
  if (!account) throw noSuchAccount();
  return account;
}

/** Or an admin who is being demoted could slip in a grant to themselves. */
async function requireStillStaff({ db }: Context, { actor }: Staff, transaction: Transaction): Promise<void> {
  if (!actor) return;
  const now = await db.accounts.findByPk(actor.index, { transaction });
  if (!(actor.admin ? now?.admin : now?.mod)) throw new Refusal('forbidden');
}

export async function actOn(
  context: Context,
  staff: Staff,
  username: string,
  work: (act: Act) => Promise<void>,
): Promise<void> {
  const { index } = await requireAccount(context, username);
  await context.db.transaction(async (transaction) => {
    const account = await lockAccount(context, index, transaction);
    if (!account) throw noSuchAccount();
    await requireStillStaff(context, staff, transaction);
    const record: Act['record'] = (event, detail) =>
      audit(context, event, { ...staff, target: account, detail }, transaction);
    await work({ account, transaction, record });
  });
}
