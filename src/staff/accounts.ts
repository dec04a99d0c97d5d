// What admins change in an account, beyond its roles and bans.
import { updateAndAnnounce } from '../accounts/accounts.js';
import type { Context } from '../base/context.js';
import type { Account } from '../database/models.js';
import { dropTotp } from '../factors/totp.js';
import { endSessionsOf } from '../sessions/end.js';
import { actOn, type Staff } from './staff.js';

interface Amendment {
  type?: Account['type'];
  newUsername?: string;
}

export const amendAccount = (
  context: Context,
  staff: Staff,
  username: string,
  { type, newUsername }: Amendment,
): Promise<void> =>
  actOn(context, staff, username, async ({ account, transaction, record }) => {
    const changes = { type: type ?? account.type, username: newUsername ?? account.username };
    await updateAndAnnounce(context, 'account.updated', account, changes, transaction);
    if (type) await record('type_changed', { from: account.type, to: type });
    if (newUsername) await record('renamed', { from: account.username, to: newUsername });
  });

export const endSessionsByStaff = (context: Context, staff: Staff, username: string): Promise<void> =>
  actOn(context, staff, username, async ({ account, transaction, record }) =>
    record('sessions_ended', { count: await endSessionsOf(context, account, transaction) }),
  );

export const removeTotpByStaff = (context: Context, staff: Staff, username: string): Promise<void> =>
  actOn(context, staff, username, ({ account, transaction }) => dropTotp(context, account, staff, transaction));
