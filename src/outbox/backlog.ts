// Work that grows with one account. A little of it is done with its cause, and the rest from the outbox, a batch to a
// transaction, so that nobody else waits for it and a crash loses none.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Transaction } from 'sequelize';
import type { Context } from '../base/context.js';
import type { Courier } from './outbox.js';

export const BACKLOG_LANE = 'backlog';
export const BATCH_SIZE = 500;

export type BacklogKind = 'end sessions' | 'revise roles' | 'anonymise';
export type BacklogChore = (context: Context, accountIndex: number, roles: string[]) => Promise<void>;

/** The item names no account in the clear, so it outlives an erasure. */
export const leaveForLater = (
  { outbox }: Context,
  kind: BacklogKind,
  accountIndex: number,
  transaction: Transaction,
  roles: string[] = [],
): Promise<void> => outbox.add({ lane: BACKLOG_LANE, kind }, { accountIndex, roles }, transaction);

export const backlogCourier =
  (context: Context, chores: Record<BacklogKind, BacklogChore>): Courier =>
  (kind, payload) => {
    const { accountIndex, roles } = payload as { accountIndex: number; roles: string[] };
    return chores[kind as BacklogKind](context, accountIndex, roles);
  };

/** Rests between batches, so that requests have the database for most of the time. */
export async function inBatches<T>(
  { db }: Context,
  items: T[],
  work: (batch: T[], transaction: Transaction) => Promise<unknown>,
): Promise<void> {
  for (let at = 0; at < items.length; at += BATCH_SIZE) {
    await db.transaction((transaction) => work(items.slice(at, at + BATCH_SIZE), transaction));
    await sleep(10);
  }
}
