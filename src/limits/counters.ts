// Counting in the database, so that all instances share every limit. A window starts with its first hit.
import type { Transaction } from 'sequelize';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { HOUR, MINUTE, SECOND } from '../base/time.js';
import type { LimitName } from '../settings/limits.js';

export interface Counter {
  limit: LimitName;
  key: string;
  /** Going over is reported to the code that counts, and not to the caller. */
  silent?: boolean;
}

interface Count {
  /** A silent counter is over its limit. */
  muted: boolean;
  /** With this one, in the order that the counters were given. Empty while limits are off. */
  hits: number[];
  /** Takes the hits back. */
  refund(): Promise<void>;
}

/** A MAC, so that the table holds no name or address, nor a password that was typed as a name. */
export const idOf = ({ vault }: Context, { limit, key }: Counter): string => vault.mac(limit, key);

export class OverLimit extends Refusal {
  constructor(
    readonly limits: LimitName[],
    wait: number,
  ) {
    const minutes = Math.ceil(wait / MINUTE);
    const message = `Too many tries. Please wait ${minutes > 90 ? `${Math.ceil(wait / HOUR)} hours` : minutes > 1 ? `${minutes} minutes` : 'a minute'}.`;
    super('rate_limited', { message, retryAfterSeconds: Math.ceil(wait / SECOND) });
  }
}

interface Options {
  /** Even under RATE_LIMITS=off. */
  always?: boolean;
  transaction?: Transaction;
}

/** Adds one hit to each counter. If that takes any over its limit, none is added, and the caller gets a 429. */
export async function count(
  context: Context,
  counters: Counter[],
  { always, transaction }: Options = {},
): Promise<Count> {
  const { db, clock, settings } = context;
  if (!settings.RATE_LIMITS && !always) return { muted: false, hits: [], refund: async () => {} };
  const now = clock();
  // In one order, so that two requests cannot each hold a row that the other needs.
  const byId = new Map(
    counters.map((counter) => [idOf(context, counter), counter] as const).sort(([a], [b]) => (a < b ? -1 : 1)),
  );
  const fresh = [...byId].map(([id, { limit }]) => [id, 1, now + settings.LIMITS[limit].window]);
  const [onConflict, offered] = db.embedded
    ? ['ON CONFLICT (id) DO UPDATE SET', 'excluded.expiresAt']
    : ['ON DUPLICATE KEY UPDATE', 'VALUES(expiresAt)'];
  const upsert = `INSERT INTO counters (id, hits, expiresAt) VALUES ${fresh.map(() => '(?, ?, ?)').join(', ')} ${onConflict}
    hits = CASE WHEN expiresAt > ? THEN hits + 1 ELSE 1 END, expiresAt = CASE WHEN expiresAt > ? THEN expiresAt ELSE ${offered} END`;

  async function hit(transaction: Transaction): Promise<Count> {
    await db.sequelize.query(upsert, { replacements: [...fresh.flat(), now, now], transaction });
    const rows = await db.counters.findAll({ where: { id: [...byId.keys()] }, raw: true, transaction });
    const over = rows
      .map((row) => ({ ...row, ...(byId.get(row.id) as Counter) }))
      .filter(({ hits, limit }) => hits > settings.LIMITS[limit].most);
    const loud = over.filter(({ silent }) => !silent);
    for (const { limit } of loud) context.metrics?.limited(limit);
    if (loud.length)
      throw new OverLimit(
        loud.map(({ limit }) => limit),
        Math.max(...loud.map(({ expiresAt }) => expiresAt)) - now,
      );
    const refund = `UPDATE counters SET hits = hits - 1 WHERE ${rows.map(() => '(id = ? AND expiresAt = ?)').join(' OR ')}`;
    return {
      muted: over.length > 0,
      hits: counters.map((counter) => rows.find(({ id }) => id === idOf(context, counter))?.hits ?? 0),
      refund: async () =>
        void (await db.execute(
          refund,
          rows.flatMap(({ id, expiresAt }) => [id, expiresAt]),
        )),
    };
  }
  return transaction ? hit(transaction) : db.transaction(hit);
}

/** Names a hit that is taken back if what it paid for succeeds, so that successes do not count against a crowd. */
export type Receipt = string;

/** Tickets from an earlier release have no receipt. */
export async function giveBack({ db, settings }: Context, receipt?: Receipt, transaction?: Transaction): Promise<void> {
  if (receipt && settings.RATE_LIMITS)
    await db.execute('UPDATE counters SET hits = hits - 1 WHERE id = ? AND hits > 0', [receipt], transaction);
}

/** Sees that each counter has room for `tries` more. */
export async function makeRoom(
  context: Context,
  counters: Counter[],
  tries: number,
  transaction: Transaction,
): Promise<void> {
  for (const counter of counters) {
    const hits = Math.max(0, context.settings.LIMITS[counter.limit].most - tries);
    await context.db.execute(
      'UPDATE counters SET hits = ? WHERE id = ? AND hits > ?',
      [hits, idOf(context, counter), hits],
      transaction,
    );
  }
}
