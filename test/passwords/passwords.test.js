import { jest } from '@jest/globals';
import bcrypt from 'bcrypt';
import { ADMIN, ok, start } from '../support/postern.js';

const hashOf = async (s, { username }) =>
  (await s.sql('SELECT hash FROM accounts WHERE username = ?', username))[0].hash;

describe.each(['bcrypt', 'argon2id'])('under %s', (PASSWORD_HASH) => {
  let s;
  beforeAll(async () => (s = await start({ PASSWORD_HASH })));

  test.each([
    ['past the 72nd byte', `${'long phrase '.repeat(20)}a`, `${'long phrase '.repeat(20)}b`],
    ['after a NUL', 'otter\0lantern', 'otter\0lanterns'],
    ['at the ends', ' plum otter ', 'plum otter'],
    ['in either case', 'plum Otter', 'plum otter'],
  ])('every character counts: %s', async (_, password, nearMiss) => {
    const person = await s.register({ password });
    expect((await s.login({ ...person, password: nearMiss })).status).toBe(401);
    ok(await s.login(person));
  });

  test('any Unicode form of a password logs in', async () => {
    const person = await s.register({ password: 'crème brûlée'.normalize('NFD') });
    expect((await s.login({ ...person, password: person.password.normalize('NFC') })).status).toBe(200);
  });
});

test('a login upgrades a weaker hash, and never weakens one', async () => {
  let s = await start();
  const person = await s.register();
  const kinds = [];
  for (const env of [
    { BCRYPT_COST: '5' },
    { BCRYPT_COST: '4' },
    { PASSWORD_HASH: 'argon2id' },
    { PASSWORD_HASH: 'bcrypt' },
  ]) {
    s = await s.restart(env);
    ok(await s.login(person));
    kinds.push((await hashOf(s, person)).slice(0, 7));
  }
  expect(kinds).toEqual(['$2b$05$', '$2b$05$', '$argon2', '$argon2']);
});

test('an unknown account costs the same hashing as a wrong password, whichever hash the account has', async () => {
  const s = await (await start()).restart({ BCRYPT_COST: '6' });
  const newer = await s.register();
  const compare = jest.spyOn(bcrypt, 'compare');
  const answers = [];
  for (const email of [ADMIN.email, newer.email, 'nobody@example.com']) {
    compare.mockClear();
    const { status, text } = await s.login({ email, password: 'not the password' });
    answers.push([status, text, compare.mock.calls.map(([, hash]) => hash.slice(0, 7)).sort()]);
  }
  compare.mockRestore();
  expect(answers).toEqual(Array(3).fill([401, answers[0][1], ['$2b$04$', '$2b$06$']]));
});

test('a password does not expire', async () => {
  const s = await start();
  s.advance(3650 * 86_400_000);
  await s.cleanUp();
  expect((await s.login(ADMIN)).status).toBe(200);
});
