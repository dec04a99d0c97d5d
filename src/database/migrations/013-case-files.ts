import { addIndex, createTable, type Migration } from '../schema.js';

interface Logged {
  id: number;
  at: number;
  event: string;
  targetIndex: number;
  detail: string | null;
  byIndex: number | null;
  byName: string | null;
}

const LOGGED = `SELECT e.id, e.at, e.event, e.targetIndex, e.detail, a.\`index\` AS byIndex, a.username AS byName
  FROM audit e JOIN accounts t ON t.\`index\` = e.targetIndex LEFT JOIN accounts a ON a.\`index\` = e.actorIndex
  WHERE e.event IN ('banned', 'unbanned') ORDER BY e.at, e.id`;

export const up: Migration = async ({ db }) => {
  await addIndex(db, 'accounts', 'banned');
  await createTable(
    db,
    'caseEntries',
    `id BIGSERIAL, accountIndex INT NOT NULL, kind VARCHAR(16) NOT NULL, text TEXT, until BIGINT,
    byIndex INT, byName VARCHAR(320), at BIGINT`,
    { indexes: ['accountIndex', 'byIndex'] },
  );

  // The bans that the audit log still remembers. A lifting by nobody is a ban that ran out.
  const logged = (await db.select<Logged>(LOGGED)).filter(
    ({ event, byIndex }) => event === 'banned' || byIndex !== null,
  );
  await db.transaction(async (transaction) => {
    await db.execute('DELETE FROM caseEntries', [], transaction);
    for (const { at, event, targetIndex, detail, byIndex, byName } of logged) {
      const { reason, until } = JSON.parse(detail ?? '{}') as { reason?: string; until?: string };
      await db.execute(
        'INSERT INTO caseEntries (accountIndex, kind, text, until, byIndex, byName, at) VALUES (?, ?, ?, ?, ?, ?, ?)',
        [
          targetIndex,
          event === 'banned' ? 'ban' : 'unban',
          reason ?? null,
          until ? Date.parse(until) : null,
          byIndex,
          byName,
          at,
        ],
        transaction,
      );
    }
  });
};
