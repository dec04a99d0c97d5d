import { ADMIN, ok, outcome } from '../support/caller.js';
import { start } from '../support/postern.js';

test('the default admin is made once', async () => {
  const s = await (await start()).restart({ ADMIN_DEFAULT_USERNAME: 'second' });
  expect((await s.account(await s.admin())).body).toMatchObject({ admin: true, mod: true });
  expect(await s.sql('SELECT username FROM accounts')).toEqual([{ username: 'root' }]);
});

test('a clash with an account is a warning that promotes no one', async () => {
  let s = await start({ ADMIN_DEFAULT_USERNAME: '' });
  const squatter = await s.register({ username: 'Root' });
  s = await s.restart({ ADMIN_DEFAULT_USERNAME: 'root' });
  expect((await s.account(await s.login(squatter))).body.admin).toBe(false);
  expect((await s.login(ADMIN)).status).toBe(401);
  expect(s.logs.find(({ level }) => level === 40).msg).toMatch(/default admin was not made/);
});

test('a database from a newer release is refused', async () => {
  const s = await start();
  await s.sql("INSERT INTO migrations VALUES ('999-future', 0)");
  await expect(s.restart()).rejects.toThrow(/newer Postern/);
});

test('a bad body is a 4xx that repeats none of it, and is logged under its request id', async () => {
  const s = await start();
  const send = (raw, type = 'application/json') =>
    s.call('POST /auth/login', { raw, headers: { 'Content-Type': type } });
  for (const reply of [
    await send(),
    await send('{"password":hunter2'),
    await send('[]'),
    await send('null'),
    await send('hunter2', 'text/plain'),
  ]) {
    expect(outcome(reply)).toBe('400 invalid_input');
    expect(reply.text).not.toMatch(/hunter2|node_modules/);
    expect(s.logs).toContainEqual(expect.objectContaining({ requestId: reply.headers['x-request-id'], status: 400 }));
  }
  expect(outcome(await send(JSON.stringify({ password: 'x'.repeat(17_000) })))).toBe('413 body_too_large');
  expect(JSON.stringify(s.logs)).not.toContain('hunter2');
  ok(await s.call('GET /readyz'));
});

test('a body that is not sent as JSON is refused even where every field is optional', async () => {
  const s = await start();
  const { accessToken } = await s.admin();
  for (const route of ['PATCH /auth/account', 'POST /auth/logout', 'POST /auth/token']) {
    const reply = await s.call(route, {
      as: { accessToken },
      raw: '{"contact":true}',
      headers: { 'Content-Type': 'text/plain' },
    });
    expect([reply.status, reply.body.message]).toEqual([400, expect.stringContaining('Content-Type')]);
  }
});

test('odd requests for files and long keys are no fault of ours', async () => {
  const s = await start();
  const replies = [
    await s.call('GET /assets/style.css', { headers: { Range: 'bytes=9999999-' } }),
    await s.call('GET /assets/style.css', { headers: { 'If-Match': '"x"' } }),
    await s.call('POST /auth/recover', { json: { email: `${'İ'.repeat(250)}@example.com` } }),
  ];
  expect(replies.map(({ status }) => status)).toEqual([200, 400, 400]);
});

test('there is no account unless the settings make one', async () => {
  const s = await start({ ADMIN_DEFAULT_USERNAME: '', ADMIN_DEFAULT_HOSTNAME: '', ADMIN_DEFAULT_PASSWORD: '' });
  expect(await s.sql('SELECT * FROM accounts')).toEqual([]);
});

test('with WEB_ORIGIN unset, production trusts only itself', async () => {
  const s = await start({
    NODE_ENV: 'production',
    BCRYPT_COST: '10',
    WEB_BIND: '127.0.0.1',
    WEB_ADDRESS: 'auth.example.com',
    WEB_ORIGIN: '',
  });
  const as = await s.admin();
  const from = async (Origin) => outcome(await s.refresh(as, { headers: { Origin } }));
  expect([await from('http://localhost:3001'), await from('http://auth.example.com')]).toEqual([
    '403 foreign_origin',
    '200',
  ]);
});
