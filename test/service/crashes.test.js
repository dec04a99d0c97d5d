import { once } from 'node:events';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { ADMIN, newPerson, ok } from '../support/caller.js';
import { postern, serve } from '../support/command.js';
import { testEnv } from '../support/env.js';
import { Mailbox } from '../support/mailbox.js';
import { until } from '../support/waiting.js';

async function rawRequest({ url }, head) {
  const socket = connect(new URL(url).port, '127.0.0.1');
  await once(socket, 'connect');
  socket.write(head);
  return socket;
}

test('after kill -9, all that was acknowledged is there', async () => {
  const [env, mailbox, person] = [await testEnv({ REFRESH_GRACE: '0s' }), await Mailbox.open(), newPerson()];
  let s = await serve(env, { mailbox });
  const [kept, ended] = [ok(await s.refresh(await s.refresh(await s.admin()))), await s.admin()];
  ok(await s.call('DELETE /auth/logout', { as: ended }));
  await mailbox.close();
  ok(await s.signup(person));
  await s.run.stop('SIGKILL');

  s = await serve(env, { mailbox: await mailbox.listen() });
  expect([(await s.refresh(kept)).status, (await s.refresh(ended)).status]).toEqual([200, 403]);
  ok(await s.confirm(await s.tokenFor(person.email)));
});

test('SIGTERM finishes a request in flight', async () => {
  const s = await serve(await testEnv());
  const body = JSON.stringify(ADMIN);
  const socket = await rawRequest(
    s,
    `POST /auth/login HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n\r\n`,
  );
  await once(socket, 'readable');
  const stopped = s.run.stop('SIGTERM');
  await until('the signal to arrive', () => s.run.output.includes('Stopping'));
  socket.write(body);
  expect(await text(socket)).toMatch(/200 OK[^]*accessToken/);
  expect((await stopped).code).toBe(0);
});

test('processes can start together on an empty database, and a command can run beside them', async () => {
  const env = await testEnv();
  const [a, b, c] = await Promise.all([serve(env), serve(env), serve(env)]);
  const [exported, ...logins] = await Promise.all([
    postern(['export'], env),
    ...Array.from({ length: 30 }, (_, i) => [a, b][i % 2].admin()),
  ]);
  expect(exported.stdout.trim().split('\n')).toHaveLength(1);
  ok(await c.refresh(logins[0]));
});

test('a request that never ends is cut off', async () => {
  const s = await serve(await testEnv());
  const heads = [
    'POST /auth/login HTTP/1.1\r\nHost: x\r\n',
    'POST /auth/login HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\nContent-Length: 50\r\n\r\n{',
  ];
  for (const answer of await Promise.all(heads.map(async (head) => text(await rawRequest(s, head)))))
    expect(answer).toMatch(/^HTTP\/1.1 408/);
});
