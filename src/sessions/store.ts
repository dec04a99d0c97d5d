// The hot path's one read and one write.
import type { Database } from '../database/database.js';
import type { Account, Session } from '../database/models.js';
import type { Settings } from '../settings.js';

/** A session with its account as it is now. */
export type LiveSession = Pick<
  Session,
  'id' | 'salt' | 'rotation' | 'stamp' | 'secondFactor' | 'createdAt' | 'usedAt'
> &
  Pick<Account, 'index' | 'email' | 'username' | 'type' | 'admin' | 'mod' | 'banned' | 'bannedUntil'>;

export type SessionUpdate = Pick<Session, 'rotation' | 'usedAt' | 'address'>;

export const expiryOf = (settings: Settings, { createdAt, usedAt }: Pick<Session, 'createdAt' | 'usedAt'>): number =>
  Math.min(usedAt + settings.REFRESH_TOKEN_TTL, createdAt + settings.SESSION_MAX_AGE);

const READ = `SELECT s.id, s.salt, s.rotation, s.stamp, s.secondFactor, s.createdAt, s.usedAt,
  a.\`index\`, a.email, a.username, a.type, a.admin, a.\`mod\`, a.banned, a.bannedUntil
  FROM sessions s JOIN accounts a ON a.\`index\` = s.accountIndex WHERE s.id = ?`;

/** Both databases keep a boolean as a number. */
function withBooleans(row: LiveSession): LiveSession {
  row.secondFactor = Boolean(row.secondFactor);
  row.admin = Boolean(row.admin);
  row.mod = Boolean(row.mod);
  row.banned = Boolean(row.banned);
  return row;
}

export class SessionStore {
  constructor(private readonly db: Database) {}

  async read(id: string): Promise<LiveSession | undefined> {
    return ((await this.db.execute(READ, [id])).rows as LiveSession[]).map(withBooleans)[0];
  }

  /** Commits the update unless the session has changed or ended since it was read, and says which. */
  async write(session: LiveSession, { rotation, usedAt, address }: SessionUpdate): Promise<boolean> {
    const sql =
      'UPDATE sessions SET rotation = ?, usedAt = ?, address = ?, stamp = stamp + 1 WHERE id = ? AND stamp = ?';
    return (await this.db.execute(sql, [rotation, usedAt, address, session.id, session.stamp])).count > 0;
  }
}
