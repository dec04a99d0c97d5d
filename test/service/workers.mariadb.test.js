import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { ADMIN, ok } from '../support/caller.js';
import { postern, serve } from '../support/command.js';
import { testEnv } from '../support/env.js';
import { times } from '../support/steps.js';
import { until } from '../support/waiting.js';
const METRICS_TOKEN = 'a token for the metrics';
const childrenOf = ({ run }) =>
  execFileSync('pgrep', ['-P', run.child.pid], { encoding: 'utf8' }).trim().split('\n').map(Number);

test('workers share a port, add up their metrics, come back after a crash, and stop cleanly', async () => {
  const s = await serve(await testEnv({ WORKERS: '2', METRICS_TOKEN }));
  const logins = async () =>
    /events_total\{event="login"\} (\d+)/.exec(
      (await s.call('GET /metrics', { as: { accessToken: METRICS_TOKEN } })).text,
    )[1];
  const sessions = await times(6, () => s.login(ADMIN, { headers: { Connection: 'close' } }));
  expect([await logins(), await logins()]).toEqual(['6', '6']);
  const [victim] = childrenOf(s);
  process.kill(victim, 'SIGKILL');
  await until(
    'a new worker',
    () => s.run.output.includes('being replaced') && childrenOf(s).filter((pid) => pid !== victim).length === 2,
  );
  for (const session of sessions) ok(await s.refresh(session));
  expect(await logins()).toBe('6');
  const workers = childrenOf(s);
  expect((await s.run.stop('SIGTERM')).code).toBe(0);
  expect([workers.filter((pid) => existsSync(`/proc/${pid}`)), s.run.output.match(/"Ready"/g).length]).toEqual([[], 1]);
});

test('a fault in the setup stops it, and is told once', async () => {
  const { code, output } = await postern(['serve'], await testEnv({ WORKERS: '3', DB_PASSWORD: 'wrong' }));
  expect([code, output.match(/refused DB_USERNAME/g).length]).toEqual([1, 1]);
  expect((await postern(['serve'], { WORKERS: '2' })).output).toMatch(/WORKERS must be 1 with the embedded/);
});

test('the right passwords of one client do not use up its guesses, whichever workers they reach', async () => {
  const s = await serve(await testEnv({ WORKERS: '4', RATE_LIMITS: 'on', BCRYPT_COST: '10' }));
  const replies = await Promise.all(
    Array.from({ length: 16 }, () => s.login(ADMIN, { headers: { Connection: 'close' } })),
  );
  expect(replies.map(({ status }) => status)).toEqual(Array(16).fill(200));
});
