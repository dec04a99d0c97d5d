// What an admin or a server key sets on an account.
import type { Transaction } from 'sequelize';
import { updateAndAnnounce } from '../accounts/accounts.js';
import { recordFormerName, requireUnheld } from '../accounts/former-names.js';
import { requireModestDisplayName, requireUnreserved } from '../accounts/reserved-names.js';
import { liveUndoLinks } from '../accounts/undo-links.js';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import type { Account } from '../database/models.js';
import { storeAddress } from '../members/credentials.js';
import { emailKey } from '../names/email.js';
import { type Data, readRoles, storeData, storeRoles } from '../names/labels.js';
import { queueMail } from '../outbox/mail.js';
import { reviseRoles } from '../sessions/revocations.js';
import { requireAnother } from './accounts.js';
import { type Act, actOn, type Staff, type Which } from './staff.js';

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

export interface Amendment {
  type?: Account['type'];
  newUsername?: string;
  newEmail?: string;
  roles?: string[];
  /** Null removes either of these. */
  data?: Data | null;
  displayName?: string | null;
}

/** A key passes on what a player typed, so it is held to the rules for a player's name. An admin is not. */
async function settleRename(
  context: Context,
  { key }: Staff,
  { account, transaction }: Act,
  username: string,
): Promise<void> {
  if (key) {
    await requireUnreserved(context, username, account.index, transaction);
    await requireUnheld(context, username, account.index, transaction);
  }
  await recordFormerName(context, account, { byOwner: false, held: Boolean(key) }, transaction);
}

export const amendAccount = (context: Context, staff: Staff, which: Which, amendment: Amendment): Promise<void> =>
  actOn(context, staff, which, async (act) => {
    const { account, transaction, record } = act;
    const { type, newUsername, newEmail, roles, data, displayName } = amendment;
    if (newEmail && staff.key) throw new Refusal('forbidden', { message: 'No server key may change an address.' });
    if (displayName && staff.key) await requireModestDisplayName(context, displayName, account.index, transaction);
    const changes = {
      ...(type && { type }),
      ...(newUsername && { username: newUsername }),
      ...(roles && { roles: storeRoles(roles) }),
      ...(data !== undefined && { data: storeData(data) }),
      ...(displayName !== undefined && { displayName: displayName || null }),
    };
    if (Object.keys(changes).length) await updateAndAnnounce(context, 'account.updated', account, changes, transaction);
    if (newUsername && newUsername !== account.username) await settleRename(context, staff, act, newUsername);
    if (newEmail && newEmail !== account.email) await setAddress(context, staff, account, newEmail, transaction);
    if (roles)
      await reviseRoles(
        context,
        account,
        { admin: account.admin, mod: account.mod, roles: storeRoles(roles) },
        transaction,
      );
    if (type) await record('type_changed', { from: account.type, to: type });
    if (newUsername) await record('renamed', { from: account.username, to: newUsername });
    if (roles) await record('roles_changed', { from: readRoles(account.roles), to: roles });
    if (data !== undefined) await record('data_changed');
    if (displayName !== undefined) await record('display_name_changed', { from: account.displayName, to: displayName });
  });
