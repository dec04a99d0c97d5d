// A scratch database that holds the rows between reading and writing, so that joins take no memory.
import Libsql from 'libsql';
import { usernameKey } from '../names/username.js';
import type { AccountRecord } from './record.js';
import type { Part } from './sources/source.js';

/** A row as its source read it: a part of a person, a whole account in our own form, or a fault. */
export interface Spooled {
  file: string;
  line: number;
  part?: Part;
  record?: AccountRecord;
  fault?: string;
}

const BATCH = 500;

export class Spool {
  /** With no name, SQLite keeps it in a temporary file that has no path, and so outlives no crash. */
  private readonly scratch = new Libsql('');
  private readonly insert: Libsql.Statement;
  private readonly waiting: [id: string | null, name: string | null, row: string][] = [];

  constructor() {
    this.scratch.exec(`PRAGMA journal_mode = OFF; CREATE TABLE parts (id TEXT, name TEXT, row TEXT);
      CREATE INDEX ids ON parts (id); CREATE INDEX names ON parts (name) WHERE name IS NOT NULL; BEGIN`);
    this.insert = this.scratch.prepare(
      'INSERT INTO parts SELECT value ->> 0, value ->> 1, value ->> 2 FROM json_each(?)',
    );
  }

  add(row: Spooled): void {
    const { id = null, username } = row.part ?? {};
    if (this.waiting.push([id, username ? usernameKey(username) : null, JSON.stringify(row)]) >= BATCH) this.flush();
  }

  private flush(): void {
    this.insert.run([JSON.stringify(this.waiting.splice(0))]);
  }

  /** Batches of people in the order that they were first met, each as all the rows that have their id. */
  *people(): Generator<Spooled[][]> {
    this.flush();
    const next = this.scratch.prepare(`SELECT rowid AS at, coalesce(
        (SELECT '[' || group_concat(row) || ']' FROM parts WHERE id = one.id), '[' || row || ']') AS rows
      FROM parts one WHERE rowid > ? AND NOT EXISTS (SELECT 1 FROM parts WHERE id = one.id AND rowid < one.rowid) ORDER BY rowid LIMIT ${BATCH}`);
    for (let after = 0; ;) {
      const batch = next.all([after]) as { at: number; rows: string }[];
      if (!batch.length) return;
      yield batch.map(({ rows }) => JSON.parse(rows) as Spooled[]);
      after = batch.at(-1)?.at ?? 0;
    }
  }

  /** Those of these usernames that some row brings as its own. */
  claimed(keys: string[]): Set<string> {
    const rows = this.scratch
      .prepare('SELECT name FROM parts WHERE name IN (SELECT value FROM json_each(?))')
      .all([JSON.stringify(keys)]);
    return new Set((rows as { name: string }[]).map(({ name }) => name));
  }

  close(): void {
    this.scratch.close();
  }
}
