import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { newPerson, ok } from '../support/caller.js';
import { newCertificate } from '../support/certificate.js';
import { serve } from '../support/command.js';
import { testEnv } from '../support/env.js';
import { Mailbox } from '../support/mailbox.js';
import { until } from '../support/waiting.js';

test('with no settings it serves on loopback, prints mail, and keeps its secrets over a restart', async () => {
  const s = await serve({ WEB_PORT: '0' });
  const { cwd } = s.run;
  const person = newPerson();
  expect(s.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  ok(await s.signup(person));
  const [path] = await until('the link', () => /\/auth\/validation\?\S+/.exec(s.run.output));
  ok(await s.call(`GET ${path}`));
  const session = ok(await s.login(person));
  expect((await s.run.stop('SIGTERM')).code).toBe(0);

  const again = await serve({ WEB_PORT: '0' }, { cwd });
  ok(await again.account(session));
  ok(await again.refresh(session));
  for (const name of ['secret-access', 'secret-refresh', 'postern.sqlite'])
    expect(statSync(join(cwd, 'data', name)).mode & 0o777).toBe(0o600);
  expect(readdirSync(join(cwd, 'data/mail'))).toEqual([expect.stringMatching(/\.eml$/)]);
});

test.each(['tls', 'starttls'])('mail goes over %s, with a login', async (MAIL_SECURITY) => {
  const { key, cert, certFile } = await newCertificate();
  const onAuth = ({ username, password }, _, done) =>
    done(password === 'smtp pass' ? null : new Error('No'), { user: username });
  const mailbox = await Mailbox.open({ key, cert, secure: MAIL_SECURITY === 'tls', authOptional: false, onAuth });
  const login = { MAIL_USERNAME: 'me@example.com', MAIL_PASSWORD: 'smtp pass' };
  const s = await serve(await testEnv({ MAIL_SECURITY, ...login, NODE_EXTRA_CA_CERTS: certFile }), { mailbox });
  await s.register();
  expect(mailbox.mails[0].secure).toBe(true);
});

test('a request never waits for a mail server that hangs', async () => {
  const mailbox = await Mailbox.open({ onConnect() {} });
  const s = await serve(await testEnv(), { mailbox });
  expect((await s.signup(newPerson())).status).toBe(200);
});
