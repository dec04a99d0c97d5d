// What admins change in an account, beyond its roles and bans.
import type { Transaction } from 'sequelize';
import { updateAndAnnounce } from '../accounts/accounts.js';
import { isLastAdmin } from '../accounts/last-admin.js';
import { dropPendingMove } from '../accounts/pending-move.js';
import { liveUndoLinks } from '../accounts/undo-links.js';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import type { Account } from '../database/models.js';
import { dropTotp } from '../factors/totp.js';
import { recordChange } from '../factors/ways-in.js';
import { storeAddress } from '../members/credentials.js';
import { erase } from '../members/erasure.js';
import { emailKey } from '../names/email.js';
import { queueMail } from '../outbox/mail.js';
import { endSessionsOf } from '../sessions/end.js';
import { actOn, type Staff } from './staff.js';

interface Amendment {
  type?: Account['type'];
  newUsername?: string;
  newEmail?: string;
}

/** An admin's own account takes the same proof as anyone's, or their access token alone would be enough to take it. */
function requireAnother({ actor }: Staff, account: Account): void {
  if (actor?.index === account.index)
    throw new Refusal('forbidden', { message: 'For your own account, do that from your account page.' });
}

/** The old address may be an intruder's. So it gets no link, and only those that went to the new one stay good. */
async function setAddress(
  context: Context,
  staff: Staff,
  account: Account,
  email: string,
  transaction: Transaction,
): Promise<void> {
  requireAnother(staff, account);
  const links = await liveUndoLinks(context, account.index, transaction);
  const id = links.filter((link) => emailKey(link.email) !== emailKey(email)).map((link) => link.id);
  await context.db.undos.destroy({ where: { id }, transaction });
  await queueMail(
    context,
    'email-set',
    await storeAddress(context, account, { email, by: staff }, transaction),
    {},
    transaction,
  );
}

export const amendAccount = (
  context: Context,
  staff: Staff,
  username: string,
  { type, newUsername, newEmail }: Amendment,
): Promise<void> =>
  actOn(context, staff, username, async ({ account, transaction, record }) => {
    const changes = { type: type ?? account.type, username: newUsername ?? account.username };
    if (type || newUsername) await updateAndAnnounce(context, 'account.updated', account, changes, transaction);
    if (newEmail && newEmail !== account.email) await setAddress(context, staff, account, newEmail, transaction);
    if (type) await record('type_changed', { from: account.type, to: type });
    if (newUsername) await record('renamed', { from: account.username, to: newUsername });
  });

export const endSessionsByStaff = (context: Context, staff: Staff, username: string): Promise<void> =>
  actOn(context, staff, username, async ({ account, transaction, record }) => {
    await dropPendingMove(context, account.index, transaction);
    await record('sessions_ended', { count: await endSessionsOf(context, account, transaction) });
  });

export const removeTotpByStaff = (context: Context, staff: Staff, username: string): Promise<void> =>
  actOn(context, staff, username, ({ account, transaction }) => {
    requireAnother(staff, account);
    return dropTotp(context, account, staff, transaction);
  });

export const removePasskeysByStaff = (context: Context, staff: Staff, username: string): Promise<void> =>
  actOn(context, staff, username, async ({ account, transaction }) => {
    requireAnother(staff, account);
    if (!(await context.db.passkeys.destroy({ where: { accountIndex: account.index }, transaction })))
      throw new Refusal('not_found', { message: 'That account has no passkey.' });
    // Whoever logged in with one must not go on as someone who has shown two factors.
    await endSessionsOf(context, account, transaction);
    await recordChange(context, account, { event: 'factor_removed', what: 'every passkey', ...staff }, transaction);
  });

export async function eraseByStaff(context: Context, staff: Staff, username: string): Promise<void> {
  await actOn(context, staff, username, async ({ account, transaction }) => {
    if (await isLastAdmin(context, account, transaction)) throw new Refusal('last_admin');
    requireAnother(staff, account);
    await erase(context, account, staff, transaction);
  });
  await context.db.scrub();
}
