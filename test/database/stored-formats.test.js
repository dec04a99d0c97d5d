// What each release stored must open whole. `held.json` is what a user of that database holds.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Libsql from 'libsql';
import { testEnv } from '../support/env.js';
import { sqlOn } from '../support/mariadb.js';
import { MINUTE, ok, outcome, start } from '../support/postern.js';
import { codeOf } from '../support/totp.js';

test.each(readdirSync('test/fixtures').filter((name) => name.startsWith('format-')))(
  '%s opens whole',
  async (format) => {
    const read = (name) => readFileSync(join('test/fixtures', format, name), 'utf8');
    const [sql, held] = [read(`${globalThis.DATABASE}.sql`), JSON.parse(read('held.json'))[globalThis.DATABASE]];
    const env = await testEnv({ ACCESS_TOKEN_ALGORITHM: 'ES256', TRUST_PROXY: '1' });
    if (env.DB_HOSTNAME) await sqlOn(env, sql);
    else new Libsql(join(env.DATA_DIR, 'postern.sqlite')).exec(sql);
    const s = await start(env, { at: held.writtenAt + MINUTE });

    expect((await s.account(held)).body).toMatchObject({ index: 2, username: 'Stored' });
    ok(await s.refresh(held));
    for (const code of [codeOf(held.secret, s.now()), held.backupCode]) {
      const { challenge } = (await s.login(held)).body;
      ok(await s.call('POST /auth/login/second-factor', { json: { challenge, code } }));
    }
    expect(outcome(await s.refresh(held, { from: '203.0.113.5' }))).toBe('403 address_banned');
    expect((await s.call('GET /auth/revocations')).body.revocations).toHaveLength(1);
    expect((await s.call('GET /admin/audit?search=factor_added', { as: await s.admin() })).body.events).toHaveLength(1);
    ok(
      await s.call('POST /auth/reset', {
        json: { token: await s.tokenFor(held.email), password: 'a different passphrase' },
      }),
    );
  },
);
