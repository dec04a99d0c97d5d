// The refusals are worded as Gmail, Microsoft 365, Amazon SES and Postfix word theirs.
import { MINUTE } from '../../src/base/time.js';
import { newPerson, ok } from '../support/caller.js';
import { postern } from '../support/command.js';
import { Mailbox } from '../support/mailbox.js';
import { start } from '../support/postern.js';
import { asAdmin } from '../support/steps.js';

let objection, greeting, relay, s;
const judge = (stage, done) =>
  done(objection?.[0] === stage ? Object.assign(new Error(objection[2]), { responseCode: objection[1] }) : undefined);

beforeAll(async () => {
  relay = await Mailbox.open({
    allowInsecureAuth: true,
    onAuth: ({ username }, _, done) => judge('login', (error) => done(error, { user: username })),
    onMailFrom: (_, session, done) => ((greeting = session.hostNameAppearsAs), judge('sender', done)),
    onRcptTo: (_, __, done) => judge('recipient', done),
  });
  const keep = relay.server.options.onData;
  relay.server.onData = (stream, session, done) =>
    objection?.[0] === 'body' ? stream.resume().on('end', () => judge('body', done)) : keep(stream, session, done);
  s = await start({
    ...relay.env,
    MAIL_USERNAME: 'us',
    MAIL_PASSWORD: 'ours',
    WEB_ADDRESS: 'auth.example.com',
    MAIL_FROM: 'Otters: Reborn, Inc. <hello@example.com>',
  });
});

test.each([
  ['body', 550, '5.4.5 Daily user sending limit exceeded', 'waits'],
  ['recipient', 550, '5.4.5 Daily SMTP relay limit exceeded', 'waits'],
  ['body', 554, '5.2.0 STOREDRV.Submission.Exception:SendAsDeniedException', 'waits'],
  ['body', 554, '5.2.2 mailbox full; STOREDRV.Submission.Exception', 'waits'],
  ['body', 550, '5.7.60 Client does not have permissions to send as this sender', 'waits'],
  ['body', 554, 'Message rejected: Email address is not verified', 'waits'],
  ['sender', 550, '5.7.0 Mail relay denied', 'waits'],
  ['sender', 530, '5.7.57 Client not authenticated', 'waits'],
  ['login', 535, '5.7.8 Username and Password not accepted', 'waits'],
  ['recipient', 554, '5.7.1 Relay access denied', 'waits'],
  ['recipient', 550, 'Sender verify failed', 'waits'],
  ['recipient', 550, '5.1.1 Sender address rejected: User unknown', 'waits'],
  ['recipient', 550, 'Your account has been suspended', 'waits'],
  ['recipient', 550, '5.1.1 The email account that you tried to reach does not exist', 'is dropped'],
  ['recipient', 550, '5.1.10 RESOLVER.ADR.RecipientNotFound', 'is dropped'],
  ['recipient', 550, 'No such user here', 'is dropped'],
])('refused at the %s with %i %s, the mail %s', async (...row) => {
  const person = newPerson();
  objection = row;
  // A connection that is open has logged in already.
  if (row[0] === 'login') s = await s.restart();
  ok(await s.signup(person));
  await s.deliver();
  const { deliveries } = (await asAdmin(s, 'GET /admin/deliveries')).body;
  expect(deliveries.find(({ email }) => email === person.email).error).toContain(row[2]);
  objection = undefined;
  s.advance(MINUTE);
  await s.deliver();
  expect(relay.to(person.email).length ? 'waits' : 'is dropped').toBe(row[3]);
});

test('it greets with the public host, keeps the punctuation of a name, and brings its own background', () => {
  const [{ from, html }] = relay.mails;
  expect([greeting, from.value]).toEqual([
    'auth.example.com',
    [{ name: 'Otters: Reborn, Inc.', address: 'hello@example.com' }],
  ]);
  expect(html).toMatch(/<div\s+style="[^"]*background-color:#ffffff;color:#1c2024/);
});

test('doctor names mail that is waiting', async () => {
  objection = ['body', 550, '5.4.5 Daily user sending limit exceeded'];
  ok(await s.signup(newPerson()));
  await s.deliver();
  expect((await postern(['doctor'], s.env)).output).toMatch(/1 mails or webhooks are waiting.*5\.4\.5/);
});

test('after a relay has refused more mail on one connection, the next try takes another', async () => {
  const used = new Set();
  const tired = await Mailbox.open({
    onMailFrom: (_, { id }, done) =>
      done(
        used.size === used.add(id).size
          ? Object.assign(new Error('Too many messages in this session'), { responseCode: 451 })
          : undefined,
      ),
  });
  const own = await start(tired.env);
  const people = [newPerson(), newPerson()];
  for (const person of people) {
    ok(await own.signup(person));
    await own.deliver();
  }
  own.advance(MINUTE);
  await own.deliver();
  expect(people.map(({ email }) => tired.to(email).length)).toEqual([1, 1]);
});
