// Better Auth as its documentation sets it up, with its JWT plugin, on mysql2.
import { createServer } from 'node:http';
import { betterAuth } from 'better-auth';
import { getMigrations } from 'better-auth/db/migration';
import { toNodeHandler } from 'better-auth/node';
import { jwt } from 'better-auth/plugins';
import { createPool } from 'mysql2/promise';

const { WEB_PORT, DB_PORTNAME: port, DB_USERNAME: user, DB_PASSWORD: password, DB_DATABASE: database } = process.env;
const options = {
  baseURL: `http://127.0.0.1:${WEB_PORT}`,
  secret: process.env.SECRET_ACCESS,
  database: createPool({ host: '127.0.0.1', port: Number(port), user, password, database, timezone: 'Z' }),
  emailAndPassword: { enabled: true },
  rateLimit: { enabled: false },
  telemetry: { enabled: false },
  plugins: [jwt()],
};

await (await getMigrations(options)).runMigrations();
createServer(toNodeHandler(betterAuth(options))).listen(WEB_PORT, '127.0.0.1', () => console.log('Ready'));
