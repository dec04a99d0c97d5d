// The feed that tells sibling services which access tokens to refuse before they expire.
import type { Transaction } from 'sequelize';
import * as z from 'zod';
import type { Context } from '../base/context.js';
import { sha256 } from '../base/random.js';
import { MINUTE, toSeconds } from '../base/time.js';
import { lock } from '../database/facts.js';
import type { Revocation } from '../database/models.js';

const PAGE = 5000;

export const Feed = z.object({
  revocations: z.array(z.object({ digest: z.string(), until: z.int() })),
  cursor: z.string(),
  more: z.boolean(),
});

/** A subject is `sid`, `sid:admin` or `sid:mod`. Its latest entry stands, so `lift` takes an earlier one back. */
export async function revoke(
  { db, clock, settings }: Context,
  subjects: string[],
  transaction: Transaction,
  lift = false,
): Promise<void> {
  if (!subjects.length) return;
  // Positions are given under a lock that is held until the commit. So they appear in order, and a reader who has
  // seen one has seen all before it, which an auto-increment would not promise.
  await lock(db, 'revocations', transaction);
  const { revision } = await db.facts.findByPk('revocations', { transaction, rejectOnEmpty: true });
  // Following the clock keeps readers' cursors good when the database is restored from a backup.
  const first = Math.max(revision, clock() * 1000);
  await db.facts.update({ revision: first + subjects.length }, { where: { name: 'revocations' }, transaction });

  // The minute covers a refresh in flight, and clocks that differ.
  const expiresAt = clock() + settings.ACCESS_TOKEN_TTL + MINUTE;
  const entry = { until: lift ? 0 : toSeconds(expiresAt), expiresAt };
  const rows = subjects.map((subject, at) => ({
    position: first + at,
    digest: sha256(subject).slice(0, 22),
    ...entry,
  }));
  await db.revocations.bulkCreate(rows, { transaction });
}

/** Tokens that claim a role which the account has lost are refused. Its sessions go on. */
export async function reviseRoles(
  context: Context,
  before: Roles & { index: number },
  after: Roles,
  transaction: Transaction,
): Promise<void> {
  const sessions = await context.db.sessions.findAll({
    attributes: ['id'],
    where: { accountIndex: before.index },
    transaction,
  });
  for (const role of ['admin', 'mod'] as const) {
    if (before[role] !== after[role])
      await revoke(
        context,
        sessions.map(({ id }) => `${id}:${role}`),
        transaction,
        after[role],
      );
  }
}

type Roles = Record<'admin' | 'mod', boolean>;

export async function readFeed({ db, clock }: Context, after: number): Promise<z.infer<typeof Feed>> {
  const sql = `SELECT position, digest, until, expiresAt FROM revocations WHERE position > ? ORDER BY position LIMIT ${PAGE}`;
  const rows = (await db.execute(sql, [after])).rows as Revocation[];
  const now = clock();
  return {
    revocations: rows.filter(({ expiresAt }) => expiresAt > now).map(({ digest, until }) => ({ digest, until })),
    cursor: String(rows.at(-1)?.position ?? after),
    more: rows.length === PAGE,
  };
}
