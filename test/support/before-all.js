import { execFileSync } from 'node:child_process';
import { MariaDb } from './mariadb.js';
import { has } from './programs.js';

export default async function beforeAll() {
  // Some tests run the built command, and pages need their built assets.
  if (!process.env.SKIP_BUILD)
    execFileSync(process.execPath, ['--import', 'tsx', 'tools/build.ts'], { stdio: 'inherit' });
  if (!has.mariadb) return;
  globalThis.mariaDb = await MariaDb.create([
    '--innodb-flush-log-at-trx-commit=0',
    '--loose-innodb-snapshot-isolation=ON',
  ]);
  process.env.TEST_MARIADB_PORT = globalThis.mariaDb.port;
}
