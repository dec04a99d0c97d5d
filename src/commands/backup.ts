import { existsSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { resolve } from 'node:path';
import { OperatorError } from '../base/errors.js';
import { tableNames } from '../database/schema.js';
import { newPrivateFile, withDatabase } from './run.js';

export const backup = (path: string): Promise<void> =>
  withDatabase(async ({ db, settings }) => {
    if (!db.embedded)
      throw new OperatorError('This copies the embedded database. For MariaDB: mariadb-dump --single-transaction');
    if (!(await tableNames(db)).length)
      throw new OperatorError(`DATA_DIR (${settings.DATA_DIR}) holds no database to copy.`);
    const file = await newPrivateFile(path);
    try {
      // One consistent snapshot, which blocks no writer.
      await db.execute('VACUUM INTO ?', [resolve(path)]);
      await file.sync();
    } catch (error) {
      await rm(path);
      throw error;
    } finally {
      await file.close();
    }
    const generated = resolve(settings.DATA_DIR, 'secret-refresh');
    console.log(
      `Wrote ${path}. It opens only with SECRET_REFRESH${existsSync(generated) ? ` (${generated})` : ''}, so keep a copy of that elsewhere.`,
    );
  });
