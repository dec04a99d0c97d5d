import { isBanned } from '../accounts/accounts.js';
import type { Context } from '../base/context.js';
import { identifyAll } from './refresh-tokens.js';
import { firstStep, liveAmong } from './refresh.js';
import type { LiveSession } from './store.js';

/** The session whose cookie this is, if a refresh would work. It rotates nothing and ends nothing. */
export async function peekAtSession(context: Context, tokens: string[]): Promise<LiveSession | undefined> {
  const now = context.clock();
  const session = firstStep(
    liveAmong(context, await identifyAll(context, tokens), now),
    now,
    now,
    context.settings.REFRESH_GRACE,
  )?.session;
  return session && !isBanned(session, now) ? session : undefined;
}
