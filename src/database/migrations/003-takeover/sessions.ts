// Each live refresh JWT becomes a session whose id is the token's digest, and whose first token it is.
import jwt from 'jsonwebtoken';
import { randomId, sha256 } from '../../../secrets/random.js';
import { SECOND } from '../../../time.js';
import { readFact } from '../../facts.js';
import type { MigrationContext } from '../../schema.js';
import { batchesOf, insertRows } from './old-tables.js';

function claimsOf(token: string | null): { index: number; iat: number; exp: number } | undefined {
  try {
    const { index, iat, exp } = jwt.decode(token ?? '') as { index: number; iat: number; exp: number };
    return [index, iat, exp].every((claim) => Number.isSafeInteger(claim) && claim >= 0 && claim < 2 ** 40)
      ? { index, iat, exp }
      : undefined;
  } catch {
    return undefined;
  }
}

export async function copySessions({ db, log, clock }: MigrationContext): Promise<void> {
  const after = Number(await readFact(db, 'takeover'));
  for await (const rows of batchesOf<{ token: string }>(db, log, { table: 'tokens', columns: 'token', after })) {
    const live = rows.flatMap(({ token }) => {
      const claims = claimsOf(token);
      return claims && claims.exp * SECOND > clock() ? [{ token, ...claims }] : [];
    });
    // By the token's own claim. The row's address may since have been registered by someone else.
    const sql = 'SELECT `index` FROM accounts WHERE NOT banned AND `index` IN (?)';
    const owners = new Set(
      (await db.select<{ index: number }>(sql, [[-1, ...live.map(({ index }) => index)]])).map(({ index }) => index),
    );
    const sessions = live
      .filter(({ index }) => owners.has(index))
      .map(({ token, index, iat, exp }) => [
        sha256(token).slice(0, 22),
        index,
        randomId(),
        '[0,[0,0]]',
        0,
        iat * SECOND,
        iat * SECOND,
        exp * SECOND,
      ]);
    await insertRows(
      db,
      'INSERT IGNORE INTO sessions (id, accountIndex, salt, rotation, stamp, createdAt, usedAt, sweepAt)',
      sessions,
    );
    await db.execute("UPDATE facts SET value = ? WHERE name = 'takeover'", [String(rows.at(-1)?.id)]);
  }
}
