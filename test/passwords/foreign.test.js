import { readFileSync } from 'node:fs';
import { jest } from '@jest/globals';
import { ADMIN, ok } from '../support/caller.js';
import { FOREIGN_PASSWORD, loadText, sample } from '../support/importing.js';
import { start } from '../support/postern.js';

const HASHES = JSON.parse(readFileSync(sample('hashes.json'), 'utf8'));
const emailOf = (scheme) => `${scheme.replace(/\W/g, '')}@example.com`;

let s;
beforeAll(async () => {
  s = await start();
  await loadText(
    s,
    Object.entries(HASHES)
      .map(([id, password]) => JSON.stringify({ id, email: emailOf(id), password }))
      .join('\n'),
  );
  s = await s.restart();
});

test('a refusal costs one check whoever is named, and is held for as long as the slowest kind takes', async () => {
  const { pace } = s.context.passwords;
  const refuse = (email) => s.login({ email, password: 'wrong password' });
  await refuse('nobody@example.com');
  const time = jest.spyOn(pace, 'time');
  for (const email of [emailOf('phpass'), ADMIN.email, 'nobody@example.com']) await refuse(email);
  expect(time.mock.calls.map(([kind]) => kind)).toEqual(['$P$6', '$2b$04', '$better-auth$14$16$1']);
  time.mockRestore();
  // A lower bound, which no slow machine can break.
  pace.recent.set('$better-auth$14$16$1', [300]);
  const started = performance.now();
  await refuse(emailOf('phpass'));
  expect(performance.now() - started).toBeGreaterThan(300);
  pace.recent.clear();
});

test.each(Object.keys(HASHES))('%s verifies, and is then replaced by ours', async (scheme) => {
  const [email, password] = [emailOf(scheme), scheme.includes('quote') ? "it's a quote" : FOREIGN_PASSWORD];
  expect((await s.login({ email, password: `${password}!` })).status).toBe(401);
  ok(await s.login({ email, password }));
  expect(await s.sql('SELECT hashKind FROM accounts WHERE email = ?', email)).toEqual([{ hashKind: '$2b$04' }]);
  ok(await s.login({ email, password }));
});
