// A throwaway MariaDB server on loopback.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createConnection } from 'mariadb';
import { find } from './programs.js';
import { freePort, until } from './waiting.js';

/** Runs statements as root, on a connection of their own. */
export async function asRoot(port, sql, { database, values } = {}) {
  const options = { host: '127.0.0.1', port: Number(port), user: 'root', database, connectTimeout: 2000 };
  const connection = await createConnection({
    ...options,
    multipleStatements: true,
    bigIntAsNumber: true,
    dateStrings: true,
  });
  return connection.query(sql, values).finally(() => connection.end());
}

/** Makes an empty database, and returns the settings that lead to it. */
export async function newDatabase(port = process.env.TEST_MARIADB_PORT) {
  const name = `t${randomBytes(6).toString('hex')}`;
  await asRoot(port, `CREATE DATABASE ${name}; GRANT ALL ON ${name}.* TO ${name}@'%' IDENTIFIED BY 'db password'`);
  return {
    DB_HOSTNAME: '127.0.0.1',
    DB_PORTNAME: String(port),
    DB_DATABASE: name,
    DB_USERNAME: name,
    DB_PASSWORD: 'db password',
  };
}

export const sqlOn = (env, sql, values) => asRoot(env.DB_PORTNAME, sql, { database: env.DB_DATABASE, values });

export class MariaDb {
  /** `unprivileged` is for Galera, whose rsync will not write as root. */
  static async install(flags = [], { unprivileged } = {}) {
    const server = new MariaDb();
    server.folder = mkdtempSync(join(tmpdir(), 'postern-mariadb-'));
    server.port = await freePort();
    server.flags = flags;
    const user = unprivileged && userInfo().uid === 0 ? 'mysql' : userInfo().username;
    if (user !== userInfo().username) await promisify(execFile)('chown', [user, server.folder]);
    server.base = ['--no-defaults', `--datadir=${server.folder}/data`, `--tmpdir=${server.folder}`, `--user=${user}`];
    const install = [...server.base, '--auth-root-authentication-method=normal', '--skip-test-db'];
    await promisify(execFile)(find('mariadb-install-db'), install);
    return server;
  }

  static async create(flags) {
    return (await MariaDb.install(flags)).start();
  }

  async start(...more) {
    const log = `${this.folder}/error.log`;
    const own = [
      `--port=${this.port}`,
      '--bind-address=127.0.0.1',
      `--socket=${this.folder}/socket`,
      `--log-error=${log}`,
    ];
    const flags = [...this.flags, ...more];
    const common = ['--character-set-server=utf8mb4', '--max-connections=500', '--skip-name-resolve'];
    this.process = spawn(find('mariadbd'), [...this.base, ...own, ...common, ...flags], { stdio: 'ignore' });
    const answers = () => {
      if (!this.running) throw new Error(`MariaDB stopped:\n${readFileSync(log, 'utf8').slice(-2000)}`);
      return this.sql('SELECT 1 FROM mysql.user').catch(() => false);
    };
    await until('MariaDB', answers, 120_000);
    return this;
  }

  get running() {
    return this.process?.exitCode === null && this.process.signalCode === null;
  }

  sql(sql, options) {
    return asRoot(this.port, sql, options);
  }

  async stop(signal = 'SIGTERM') {
    if (!this.running) return;
    this.process.kill(signal);
    await once(this.process, 'exit');
  }

  async remove() {
    await this.stop('SIGKILL');
    rmSync(this.folder, { recursive: true, force: true });
  }
}
