import type { Options, Sequelize } from 'sequelize';

export type SqlValue = string | number | null;

export interface Outcome {
  rows: unknown[];
  /** How many rows a write matched. */
  count: number;
}

/** What differs between the two databases. */
export interface Driver {
  sequelize: Sequelize;
  /** Runs a prepared statement on one of Sequelize's connections, without Sequelize's work per query. `held` is a transaction's. */
  execute(sql: string, values: SqlValue[], held?: object): Promise<Outcome>;
  control(statement: 'BEGIN' | 'COMMIT' | 'ROLLBACK', held: object): Promise<unknown>;
  /** Clears what deleted rows have left in files of our own. */
  scrub?(): Promise<void>;
  close(): Promise<void>;
}

export interface DriverOptions {
  logging: Options['logging'];
  /** For migrations and commands, whose statements may rightly take minutes. */
  patient: boolean;
}

/** Keeps a request that meets a hung database under three seconds. */
export const PATIENCE_MS = 2500;
