// One player's life, over and over: sign up, confirm, log in, refresh in three tabs, log out.
import { setTimeout as sleep } from 'node:timers/promises';
import { newPerson } from '../support/caller.js';
import { linkIn } from '../support/mailbox.js';

const PATIENCE_MS = 180_000;

export class World {
  faults = {
    'wrong logouts': 0,
    'ended sessions that came back': 0,
    'signups lost': 0,
    'mails lost': 0,
    '500s': 0,
    'other wrong answers': 0,
  };
  totals = {
    refreshes: 0,
    rotations: 0,
    signups: 0,
    logouts: 0,
    '503s': 0,
    'failed connections': 0,
    'slowest mail, s': 0,
  };
  ended = [];
  confirmed = [];
  over = false;
  /** A mail from before this moment that has not come never will. */
  outboxEmptyAt = 0;

  constructor(urls, mailbox) {
    Object.assign(this, { urls, mailbox });
  }

  fault(kind, reply) {
    this.faults[kind]++;
    console.error(`${kind}: ${JSON.stringify(reply)}`);
  }

  /** Tries any instance until one gives an answer other than 503, as a client behind a load balancer would. */
  async call(path, bodyOf) {
    for (const deadline = Date.now() + PATIENCE_MS; Date.now() < deadline; await sleep(200 + Math.random() * 800)) {
      try {
        const url = this.urls[Math.floor(Math.random() * this.urls.length)];
        const init = {
          method: 'POST',
          headers: { 'Content-Type': 'application/json' },
          body: JSON.stringify(bodyOf()),
        };
        const response = await fetch(`${url}/auth/${path}`, { ...init, signal: AbortSignal.timeout(30_000) });
        const reply = { path, status: response.status, ...(await response.json()) };
        if (reply.status === 503) this.totals['503s']++;
        else if (reply.status >= 500) this.fault('500s', reply);
        else return reply;
      } catch {
        this.totals['failed connections']++;
      }
    }
    throw new Error(`${path} got no answer for three minutes`);
  }

  async signUp() {
    const person = newPerson();
    const reply = await this.call('signup', () => person);
    if (reply.status !== 200) return this.fault('other wrong answers', reply);
    for (const asked = Date.now(); !this.mailbox.to(person.email).length; await sleep(500)) {
      if (this.outboxEmptyAt > asked) return this.fault('mails lost', person.email);
      this.totals['slowest mail, s'] = Math.max(
        this.totals['slowest mail, s'],
        Math.round((Date.now() - asked) / 1000),
      );
    }
    const token = linkIn(this.mailbox.to(person.email)[0]).searchParams.get('token');
    const confirmed = await this.call('validation', () => ({ token, password: person.password }));
    if (confirmed.status !== 200) return this.fault('signups lost', confirmed);
    this.totals.signups++;
    this.confirmed.push(person);
    return person;
  }

  async logIn(person) {
    const reply = await this.call('login', () => ({ ...person, refreshIn: 'body' }));
    if (reply.status !== 200) this.fault('signups lost', reply);
    return reply.refreshToken;
  }

  async tab(jar, refreshes) {
    for (let done = 0; done < refreshes && !jar.dead && !this.over; done++, await sleep(Math.random() * 4000)) {
      const reply = await this.call('token', () => ({ token: jar.token }));
      if (reply.status !== 200) return ((jar.dead = true), this.fault('wrong logouts', reply));
      this.totals.refreshes++;
      if (!jar.seen.has(reply.refreshToken)) this.totals.rotations++;
      jar.seen.add(reply.refreshToken);
      // One answer in twenty never arrives.
      if (Math.random() >= 0.05) jar.token = reply.refreshToken;
    }
  }

  async checkEnded(token) {
    const reply = await this.call('token', () => ({ token }));
    if (reply.status !== 403) this.fault('ended sessions that came back', reply.status);
  }

  async play() {
    await sleep(Math.random() * 10_000);
    while (!this.over) {
      const person = await this.signUp();
      const jar = { token: person && (await this.logIn(person)), seen: new Set() };
      if (!jar.token) continue;
      const refreshes = 5 + Math.floor(Math.random() * 25);
      await Promise.all([1, 2, 3].map(() => this.tab(jar, refreshes)));
      const reply = await this.call('logout', () => ({ token: jar.token }));
      if (reply.status !== 200) this.fault('other wrong answers', reply);
      this.totals.logouts++;
      this.ended.push(jar.token);
      await this.checkEnded(jar.token);
    }
  }
}
