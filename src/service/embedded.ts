// Postern inside someone's own server: no port of its own, and a verifier that reads the database.
import type { Express } from 'express';
import { createLog } from '../base/log.js';
import { mountable } from '../http/mount.js';
import { mailCourier } from '../outbox/mail-courier.js';
import { loadTemplates } from '../outbox/overrides.js';
import { verifierOf } from '../sdk/verifier.js';
import type { Verifier } from '../sdk/verify.js';
import { readFeed } from '../sessions/feed.js';
import { endedAmong } from '../sessions/revocations.js';
import type { Settings } from '../settings/settings.js';
import { type Options, prepare, startBackgroundWork } from './server.js';

export async function startEmbedded(
  given: Settings,
  options: Options = {},
): Promise<{ handler: Express; verifier: Verifier; close(): Promise<void> }> {
  const { clock = Date.now, logTo, print = console.log } = options;
  const [settings, templates] = [{ ...given }, loadTemplates(given.MAIL_TEMPLATES)];
  const context = await prepare(settings, await createLog(settings, logTo), clock);
  const stopBackgroundWork = startBackgroundWork(context, mailCourier(settings, templates, print));
  const secrets = settings.ACCESS_TOKEN_ALGORITHM === 'HS256' && {
    secret: settings.SECRET_ACCESS,
    previousSecret: settings.SECRET_ACCESS_PREVIOUS,
  };
  const verifier = verifierOf(
    { ...secrets, clock },
    {
      feed: (cursor) => readFeed(context, Number(cursor)),
      keys: () => Promise.resolve(context.accessTokens.keys.published()),
      endedAmong: (subjects) => endedAmong(context, subjects),
    },
  );
  let closing: Promise<void> | undefined;
  return {
    handler: mountable(context),
    verifier,
    close() {
      verifier.close();
      return (closing ??= stopBackgroundWork().then(() => context.db.close()));
    },
  };
}
