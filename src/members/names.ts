// A member's own changes of username and display name. Both take a locked account.
import type { Transaction } from 'sequelize';
import { updateAndAnnounce } from '../accounts/accounts.js';
import { recordFormerName, requireUnheld } from '../accounts/former-names.js';
import { refuseGuest } from '../accounts/guests.js';
import { requireModestDisplayName, requireUnreserved } from '../accounts/reserved-names.js';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { invalidField, Refusal } from '../base/errors.js';
import { SECOND } from '../base/time.js';
import type { Account } from '../database/models.js';
import { newUsername } from '../names/username.js';

async function requireRested(
  { db, clock, settings }: Context,
  { index }: Account,
  transaction: Transaction,
): Promise<void> {
  const last = await db.formerNames.findOne({
    where: { accountIndex: index, byOwner: true },
    order: [['id', 'DESC']],
    transaction,
  });
  const wait = last ? last.endedAt + settings.RENAME_INTERVAL - clock() : 0;
  if (wait <= 0) return;
  const message = `You can change your username again on ${new Date(clock() + wait).toUTCString()}.`;
  throw new Refusal('rate_limited', {
    message,
    fields: { username: message },
    retryAfterSeconds: Math.ceil(wait / SECOND),
  });
}

export async function renameSelf(
  context: Context,
  account: Account,
  typed: string,
  client: Client,
  transaction: Transaction,
): Promise<void> {
  // Apps send the whole form back, and an account that moved in may have a name that the rules would refuse.
  if (typed.trim() === account.username.trim()) return;
  refuseGuest(account);
  if (!context.settings.RENAMES) {
    const message = 'Usernames cannot be changed here. Nothing was updated.';
    throw new Refusal('forbidden', { message, fields: { username: message } });
  }
  const { data: username, error } = newUsername.safeParse(typed);
  if (error) throw invalidField('username', `The username ${error.issues[0]?.message}.`);
  await requireRested(context, account, transaction);
  await requireUnreserved(context, username, account.index, transaction);
  await updateAndAnnounce(context, 'account.updated', account, { username }, transaction);
  await requireUnheld(context, username, account.index, transaction);
  await recordFormerName(context, account, { byOwner: true, held: true }, transaction);
  const detail = { from: account.username, to: username };
  await audit(context, 'renamed', { actor: account, target: account, client, detail }, transaction);
}

export async function setOwnDisplayName(
  context: Context,
  account: Account,
  displayName: string | null,
  client: Client,
  transaction: Transaction,
): Promise<void> {
  if (displayName === account.displayName) return;
  if (displayName) await requireModestDisplayName(context, displayName, account.index, transaction);
  await updateAndAnnounce(context, 'account.updated', account, { displayName }, transaction);
  const detail = { from: account.displayName, to: displayName };
  await audit(context, 'display_name_changed', { actor: account, target: account, client, detail }, transaction);
}
