import { startServer } from './service/server.js';
import { loadSettings, parseSettings } from './settings/settings.js';

export interface ServerOptions {
  /** Settings by their variable names, in place of the environment and .env. `WEB_PORT: '0'` takes a free port. */
  env?: Record<string, string | undefined>;
  /** Milliseconds since 1970, for tests that move time. */
  clock?: () => number;
}

export interface Server {
  /** Where it listens, such as http://127.0.0.1:3200. */
  url: string;
  /** Finishes the requests in flight, then lets go of the port and the database. */
  close(): Promise<void>;
}

/** Starts Postern inside this process, and resolves once it is ready. */
export async function createServer({ env, clock }: ServerOptions = {}): Promise<Server> {
  const server = await startServer(env ? parseSettings(env) : loadSettings(), { clock });
  return { url: server.url, close: () => server.close() };
}
