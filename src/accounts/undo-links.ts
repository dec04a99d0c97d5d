// The links that take an account back. Each remembers the address and the ways in from before one change. They are no
// tickets, because they must outlive every later change, which an intruder would make.
import { Op, type Transaction } from 'sequelize';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { randomToken, sha256 } from '../base/random.js';
import { DAY } from '../base/time.js';
import type { Account, Undo } from '../database/models.js';
import { publicLink } from '../settings/urls.js';

export const UNDO_WINDOW = 7 * DAY;

/** Ids that stay the same in another database. */
export async function idsOfWaysIn({ db }: Context, accountIndex: number, transaction: Transaction): Promise<string[]> {
  const query = { where: { accountIndex }, transaction };
  const rows = [...(await db.passkeys.findAll(query)), ...(await db.identities.findAll(query))];
  return [...rows.map(({ id }) => id), ...((await db.authenticators.count(query)) ? [APP_ID] : [])];
}

export const APP_ID = 'app';

/** A later app is not the one that these links remember, and nor is a passkey that takes an old one's id. */
export async function forgetWayIn(
  { db }: Context,
  accountIndex: number,
  forgotten: string,
  transaction: Transaction,
): Promise<void> {
  for (const { id, waysIn } of await db.undos.findAll({ where: { accountIndex }, transaction })) {
    const rest = waysIn
      .split(' ')
      .filter((one) => one !== forgotten)
      .join(' ');
    if (rest !== waysIn) await db.undos.update({ waysIn: rest }, { where: { id }, transaction });
  }
}

/** Takes the locked account as it was before the change. `added` is the id of a way in, or absent for a new address. */
export async function issueUndoLink(
  context: Context,
  account: Account,
  added: string | undefined,
  transaction: Transaction,
): Promise<string | undefined> {
  const { index: accountIndex, email } = account;
  if (email === null) return undefined;
  const token = randomToken();
  const waysIn = (await idsOfWaysIn(context, accountIndex, transaction)).filter((id) => id !== added).join(' ');
  const row = {
    tokenHash: sha256(token),
    accountIndex,
    email,
    waysIn,
    moved: !added,
    expiresAt: context.clock() + UNDO_WINDOW,
  };
  await context.db.undos.create(row, { transaction });
  return publicLink(context.settings, '/auth/undo', { token });
}

/** Oldest first. */
export const liveUndoLinks = (
  { db, clock }: Context,
  accountIndex: number,
  transaction?: Transaction,
): Promise<Undo[]> =>
  db.undos.findAll({ where: { accountIndex, expiresAt: { [Op.gt]: clock() } }, order: ['id'], transaction });

export async function openUndoLink({ db, clock }: Context, token: string, transaction?: Transaction): Promise<Undo> {
  const link = await db.undos.findOne({
    where: { tokenHash: sha256(token), expiresAt: { [Op.gt]: clock() } },
    transaction,
  });
  if (!link) throw new Refusal('invalid_link');
  return link;
}
