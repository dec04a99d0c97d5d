// What holds for any guest.
import type { Transaction } from 'sequelize';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { SECOND } from '../base/time.js';
import type { Account } from '../database/models.js';

export const hasSession = async (
  { db }: Context,
  { index, sessionEra }: Account,
  transaction: Transaction,
): Promise<boolean> =>
  (
    await db.execute(
      'SELECT 1 FROM sessions WHERE accountIndex = ? AND era = ? LIMIT 1',
      [index, sessionEra],
      transaction,
    )
  ).rows.length > 0;

/** Clean-up then erases those that have no session left. Deciding that here would miss two that end at once. */
export async function reviewGuests(
  { db, clock }: Pick<Context, 'db' | 'clock'>,
  index: number[] | 'all',
  transaction: Transaction,
): Promise<void> {
  if (!index.length) return;
  const deletion = new Date(Math.floor(clock() / SECOND) * SECOND);
  await db.accounts.update({ deletion }, { where: { guest: true, ...(index !== 'all' && { index }) }, transaction });
}

export function refuseGuest({ guest }: Pick<Account, 'guest'>): void {
  if (guest) throw new Refusal('forbidden', { message: 'That is not for a guest, who must sign up first.' });
}

/** For a guest's signup. */
export function refuseDevice({ session }: { session?: { clientId?: string | null } }): void {
  if (session?.clientId)
    throw new Refusal('forbidden', { message: 'Please sign up in the browser that approved this device.' });
}
