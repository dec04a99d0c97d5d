// npm run chaos. docs/reliability.md has the method and the figures.
import { setTimeout as sleep } from 'node:timers/promises';
import { serve } from '../support/command.js';
import { runEndings } from '../support/endings.js';
import { testEnv } from '../support/env.js';
import { join, startCluster } from '../support/galera.js';
import { Mailbox } from '../support/mailbox.js';
import { freePort, until } from '../support/waiting.js';
import { World } from './player.js';

const [PLAYERS, REFRESHES, MOST_MINUTES] = [300, 50_000, 20];

async function run() {
  const [{ nodes, envFor }, mailbox] = [await startCluster(), await Mailbox.open()];
  const envs = [];
  // The instances prefer different nodes, so that their writes meet in Galera's certification.
  for (const order of [
    [0, 1, 2],
    [1, 2, 0],
  ]) {
    envs.push(
      await testEnv({
        ...envFor(order),
        ...mailbox.env,
        WEB_PORT: String(await freePort()),
        REFRESH_GRACE: '10s',
        LOG_LEVEL: 'info',
      }),
    );
  }
  const instances = await Promise.all(envs.map((env) => serve(env)));
  const world = new World(
    instances.map(({ url }) => url),
    mailbox,
  );
  const kills = { instances: 0, 'database nodes': 0, 'mail servers': 0 };
  const showErrors = ({ run }) =>
    run.output
      .split('\n')
      .filter((line) => line.includes('"level":50'))
      .slice(0, 3)
      .forEach((line) => console.error(line));

  const strikes = {
    async instances(at) {
      await instances[at % 2].run.stop('SIGKILL');
      showErrors(instances[at % 2]);
      await sleep(2000);
      instances[at % 2] = await serve(envs[at % 2]);
    },
    async 'database nodes'(at) {
      await nodes[at % 3].stop('SIGKILL');
      await sleep(10_000);
      await join(nodes[at % 3]);
    },
    async 'mail servers'() {
      await mailbox.close();
      await sleep(5000);
      await mailbox.listen();
    },
  };

  const started = Date.now();
  const enough = () =>
    (world.totals.refreshes >= REFRESHES && kills['database nodes'] >= 3) ||
    Date.now() - started > MOST_MINUTES * 60_000;
  const striking = Object.entries(strikes).map(async ([kind, strike]) => {
    for (await sleep(10_000); !enough(); await sleep(10_000 + Math.random() * 15_000)) {
      await strike(kills[kind]++);
      console.log(`Killed and brought back one of the ${kind}. ${world.totals.refreshes} refreshes so far.`);
    }
  });
  async function windDown() {
    await Promise.all(striking).finally(() => (world.over = true));
    // Long enough for the last signups, and then for the longest wait between two tries of a mail.
    await sleep(10_000);
    const isEmpty = async () =>
      !(await nodes[0].sql('SELECT id FROM outbox WHERE dueAt IS NOT NULL', { database: envs[0].DB_DATABASE })).length;
    await until('the outbox to empty', isEmpty, 6 * 60_000);
    world.outboxEmptyAt = Date.now();
  }
  await Promise.all([windDown(), ...Array.from({ length: PLAYERS }, () => world.play())]);

  for (const token of world.ended) await world.checkEnded(token);
  for (const person of world.confirmed) await world.logIn(person);
  instances.forEach(showErrors);
  console.log({ seconds: Math.round((Date.now() - started) / 1000), kills, ...world.totals }, world.faults);
  return world.totals.refreshes >= REFRESHES && Object.values(world.faults).every((count) => count === 0);
}

process.on('uncaughtException', (error) => (console.error(error), runEndings().then(() => process.exit(1))));
process.on('SIGINT', () => void runEndings().then(() => process.exit(130)));
process.exit((await run().finally(runEndings)) ? 0 : 1);
