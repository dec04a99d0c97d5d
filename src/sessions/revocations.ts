// The feed that tells sibling services which access tokens to refuse before they expire.
import type { Transaction } from 'sequelize';
import * as z from 'zod';
import { lockAccount } from '../accounts/accounts.js';
import type { Context } from '../base/context.js';
import { sha256 } from '../base/random.js';
import { MINUTE, toSeconds } from '../base/time.js';
import { lock } from '../database/facts.js';
import type { Revocation } from '../database/models.js';
import { type BacklogChore, BATCH_SIZE, inBatches, leaveForLater } from '../outbox/backlog.js';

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
  { lift = false, issuedAt = 0 } = {},
): Promise<void> {
  if (!subjects.length) return;
  // Positions are given under a lock that is held until the commit. So they appear in order, and a reader who has
  // seen one has seen all before it, which an auto-increment would not promise.
  await lock(db, 'revocations', transaction);
  const { revision } = await db.facts.findByPk('revocations', { transaction, rejectOnEmpty: true });
  // Following the clock keeps readers' cursors good when the database is restored from a backup.
  const first = Math.max(revision, clock() * 1000);
  await db.facts.update({ revision: first + subjects.length }, { where: { name: 'revocations' }, transaction });

  // The minute covers a refresh in flight, and clocks that differ. A token is from the future if ours has stepped back.
  const expiresAt = Math.max(clock(), issuedAt) + settings.ACCESS_TOKEN_TTL + MINUTE;
  const entry = { until: lift ? 0 : toSeconds(expiresAt), expiresAt };
  const rows = subjects.map((subject, at) => ({
    position: first + at,
    digest: sha256(subject).slice(0, 22),
    ...entry,
  }));
  await db.revocations.bulkCreate(rows, { transaction });
}

const ROLES = ['admin', 'mod'] as const;
type Roles = Record<(typeof ROLES)[number], boolean>;

async function sessionIds({ db }: Context, index: number, rest: string, transaction?: Transaction): Promise<string[]> {
  const { rows } = await db.execute(`SELECT id FROM sessions WHERE accountIndex = ? ${rest}`, [index], transaction);
  return (rows as { id: string }[]).map(({ id }) => id);
}

/** Tokens that claim a role which the account has lost are refused. Its sessions go on. */
export async function reviseRoles(
  context: Context,
  before: Roles & { index: number },
  after: Roles,
  transaction: Transaction,
): Promise<void> {
  const ids = await sessionIds(context, before.index, `LIMIT ${BATCH_SIZE}`, transaction);
  if (ids.length === BATCH_SIZE) return leaveForLater(context, 'revise roles', before.index, transaction);
  for (const role of ROLES.filter((role) => before[role] !== after[role]))
    await revoke(
      context,
      ids.map((id) => `${id}:${role}`),
      transaction,
      { lift: after[role] },
    );
}

/** Each batch goes by the roles as they are then, so it does not matter how often they change meanwhile. */
export const reviseAllRoles: BacklogChore = async (context, index) =>
  inBatches(context, await sessionIds(context, index, 'ORDER BY usedAt DESC'), async (ids, transaction) => {
    const account = await lockAccount(context, index, transaction);
    for (const role of ROLES)
      await revoke(
        context,
        ids.map((id) => `${id}:${role}`),
        transaction,
        { lift: account?.[role] },
      );
  });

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
