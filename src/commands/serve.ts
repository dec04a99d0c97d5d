import { setFlagsFromString } from 'node:v8';
import { SECOND } from '../base/time.js';
import { startServer } from '../service/server.js';
import { loadSettings, type Settings } from '../settings/settings.js';
import { publicUrl } from '../settings/urls.js';

function welcome(settings: Settings): string {
  const url = publicUrl(settings);
  const person = '{"email":"you@example.com","username":"you","password":"plum otter lantern"}';
  return `
Postern is at ${url}
  Database  ${settings.DB_HOSTNAME ? `MariaDB, ${settings.DB_DATABASE}` : `embedded, in ${settings.DATA_DIR}`}
  Mail      ${settings.MAIL_SMTP ? `sent through ${settings.MAIL_SMTP}` : 'printed here, with its link'}

  API       ${url}/docs

${settings.PAGES ? `Open ${url}/account/signup, or try it from here:` : 'Try it:'}
  curl ${url}/auth/signup -H 'Content-Type: application/json' -d '${person}'
`;
}

export async function serve(): Promise<void> {
  const server = await startServer(loadSettings());
  // Left alone, V8 lets garbage grow to four times the live heap. Requests keep almost nothing, so collecting is cheap.
  setFlagsFromString('--heap-growing-percent=30');
  const { settings, log } = server.context;
  log.info({ url: server.url }, 'Ready');
  if (!settings.production) console.log(welcome(settings));

  const stop = (): void => {
    log.info('Stopping');
    // A mail server that hangs must not hold the process: the outbox keeps what was not delivered.
    setTimeout(() => process.exit(), 25 * SECOND).unref();
    void server.close().finally(() => process.exit());
  };
  process.on('SIGTERM', stop).on('SIGINT', stop);
}
