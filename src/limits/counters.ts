// Counting in the database, so that all instances share every limit. A window starts with its first hit.
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { DAY, HOUR, MINUTE, SECOND } from '../base/time.js';

/** How many, in how long. docs/security.md explains each. */
const LIMITS = {
  guessesPerNameAndClient: [10, 15 * MINUTE],
  guessesPerName: [50, HOUR],
  guessesPerClient: [100, 15 * MINUTE],
  codesPerAccount: [10, 15 * MINUTE],
  codesPerAccountDaily: [50, DAY],
  guessesPerMailedCode: [5, 15 * MINUTE],
  challengesPerClient: [100, 15 * MINUTE],
  signupsPerClient: [20, HOUR],
  mailsPerClient: [30, HOUR],
  mailsPerAddress: [5, HOUR],
  mailsPerAddressDaily: [20, DAY],
  changesPerAccount: [20, HOUR],
} as const;

export interface Counter {
  limit: keyof typeof LIMITS;
  key: string;
  /** Going over is reported to the code that counts, and not to the caller. */
  silent?: boolean;
}

interface Count {
  /** A silent counter is over its limit. */
  muted: boolean;
  /** Takes the hits back. */
  refund(): Promise<void>;
}

/** A MAC, so that the table holds no name or address, nor a password that was typed as a name. */
export const idOf = ({ vault }: Context, { limit, key }: Counter): string => vault.mac(limit, key);

function tooMany(wait: number): Refusal {
  const minutes = Math.ceil(wait / MINUTE);
  const message = `Too many tries. Please wait ${minutes > 90 ? `${Math.ceil(wait / HOUR)} hours` : minutes > 1 ? `${minutes} minutes` : 'a minute'}.`;
  return new Refusal('rate_limited', { message, retryAfterSeconds: Math.ceil(wait / SECOND) });
}

/** Adds one hit to each counter. If that takes any over its limit, none is added, and the caller gets a 429. */
export async function count(context: Context, counters: Counter[], { always = false } = {}): Promise<Count> {
  const { db, clock, settings } = context;
  if (!settings.RATE_LIMITS && !always) return { muted: false, refund: async () => {} };
  const now = clock();
  // In one order, so that two requests cannot each hold a row that the other needs.
  const byId = new Map(
    counters.map((counter) => [idOf(context, counter), counter] as const).sort(([a], [b]) => (a < b ? -1 : 1)),
  );
  const fresh = [...byId].map(([id, { limit }]) => [id, 1, now + LIMITS[limit][1]]);
  const [onConflict, offered] = db.embedded
    ? ['ON CONFLICT (id) DO UPDATE SET', 'excluded.expiresAt']
    : ['ON DUPLICATE KEY UPDATE', 'VALUES(expiresAt)'];
  const upsert = `INSERT INTO counters (id, hits, expiresAt) VALUES ${fresh.map(() => '(?, ?, ?)').join(', ')} ${onConflict}
    hits = CASE WHEN expiresAt > ? THEN hits + 1 ELSE 1 END, expiresAt = CASE WHEN expiresAt > ? THEN expiresAt ELSE ${offered} END`;

  return db.transaction(async (transaction) => {
    await db.sequelize.query(upsert, { replacements: [...fresh.flat(), now, now], transaction });
    const rows = await db.counters.findAll({ where: { id: [...byId.keys()] }, raw: true, transaction });
    const over = rows
      .map((row) => ({ ...row, ...(byId.get(row.id) as Counter) }))
      .filter(({ hits, limit }) => hits > LIMITS[limit][0]);
    const loud = over.filter(({ silent }) => !silent);
    for (const { limit } of loud) context.metrics?.limited(limit);
    if (loud.length) throw tooMany(Math.max(...loud.map(({ expiresAt }) => expiresAt)) - now);
    const refund = `UPDATE counters SET hits = hits - 1 WHERE ${rows.map(() => '(id = ? AND expiresAt = ?)').join(' OR ')}`;
    return {
      muted: over.length > 0,
      refund: async () =>
        void (await db.execute(
          refund,
          rows.flatMap(({ id, expiresAt }) => [id, expiresAt]),
        )),
    };
  });
}
