import type { Transaction } from 'sequelize';
import type { Context } from '../base/context.js';
import { DAY } from '../base/time.js';
import { TicketKind } from '../secrets/tickets.js';

/** The link that confirms a new address. */
export const EMAIL_CHANGE = new TicketKind<{ email: string }>('email', DAY);

/** Whatever shuts an intruder out must also kill the move that they asked for. */
export async function dropPendingMove({ db }: Context, accountIndex: number, transaction: Transaction): Promise<void> {
  await db.tickets.destroy({ where: { accountIndex, purpose: EMAIL_CHANGE.purpose }, transaction });
}
