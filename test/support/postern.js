// One harness: a real server on the project's database, with a real SMTP server and a clock that tests move.
import { cleanUp } from '../../src/clean-up.js';
import { startServer } from '../../src/server.js';
import { parseSettings } from '../../src/settings.js';
import { Caller } from './caller.js';
import { atEnd } from './endings.js';
import { testEnv } from './env.js';
import { Mailbox } from './mailbox.js';

export * from './caller.js';
export { SECOND, MINUTE, HOUR, DAY } from '../../src/time.js';

class Postern extends Caller {
  logs = [];

  advance(ms) {
    this.time.offset += ms;
  }

  now = () => (this.time.frozenAt ?? Date.now()) + this.time.offset;
  deliver = () => this.context.outbox.drain();
  sql = (sql, ...values) => this.context.db.execute(sql, values).then(({ rows }) => rows);

  async mailTo(email) {
    await this.deliver();
    return super.mailTo(email);
  }

  async cleanUp() {
    this.advance(60_000);
    await cleanUp(this.context);
  }

  /** Every row of every table, as one text. */
  async dump() {
    const tables = await this.context.db.sequelize.getQueryInterface().showAllTables();
    return JSON.stringify(
      await Promise.all(tables.map((table) => this.sql(`SELECT * FROM ${table.tableName ?? table}`))),
    );
  }

  /** Another instance on the same database, mailbox and clock. */
  twin = (env) => launch({ ...this.env, ...env }, this.mailbox, this.time);

  async restart(env) {
    await this.close();
    return this.twin(env);
  }
}

async function launch(env, mailbox, time) {
  const postern = Object.assign(new Postern('', mailbox), { env, time });
  const logTo = { write: (line) => postern.logs.push(JSON.parse(line)) };
  const server = await startServer(parseSettings(env), { clock: postern.now, logTo });
  atEnd(server.close);
  return Object.assign(postern, server);
}

/** The clock stands still between calls of `advance`, unless `ticking`. */
export async function start(env = {}, { ticking = false } = {}) {
  const mailbox = await Mailbox.open();
  return launch(await testEnv({ ...mailbox.env, ...env }), mailbox, {
    frozenAt: ticking ? undefined : Date.now(),
    offset: 0,
  });
}
