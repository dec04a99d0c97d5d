// All that is stored about a member, for them to download. Secrets, staff notes and other people's details are left out.
import { setImmediate as yieldToRequests } from 'node:timers/promises';
import { PastBan, listBans } from '../accounts/case-file.js';
import { FormerName, listFormerNames } from '../accounts/former-names.js';
import { Profile, profileOf } from '../accounts/profile.js';
import { liveUndoLinks } from '../accounts/undo-links.js';
import { eventsOf } from '../audit/history.js';
import type { Context } from '../base/context.js';
import { timestamp } from '../base/shapes.js';
import { toIso } from '../base/time.js';
import { Factors, listFactors } from '../factors/ways-in.js';
import { limitChanges } from '../limits/requests.js';
import { accountOf, type Caller } from '../sessions/authenticate.js';
import { listSessions, SessionEntry } from '../sessions/list.js';
import * as z from 'zod';

export const OwnData = z.object({
  account: Profile,
  sessions: z.array(SessionEntry),
  factors: Factors,
  /** Those that a link can still restore. */
  formerAddresses: z.array(z.string()),
  formerNames: z.array(FormerName),
  bans: z.array(PastBan.omit({ by: true, liftedBy: true })),
  events: z.array(z.object({ at: timestamp, event: z.string(), address: z.string().nullable() })),
});

export async function ownData(context: Context, caller: Caller): Promise<z.infer<typeof OwnData>> {
  const { index } = caller;
  await limitChanges(context, caller, 'download');
  const account = await accountOf(context, caller);
  const events = (await eventsOf(context, index)).filter(
    ({ event, actorIndex }) => !event.startsWith('note_') || actorIndex === index,
  );
  const sessions = [];
  for (let cursor: string | null = ''; cursor !== null; await yieldToRequests()) {
    const page = await listSessions(context, index, caller.session?.id, { cursor, limit: 2000 });
    sessions.push(...page.sessions);
    cursor = page.nextCursor;
  }
  const former = (await liveUndoLinks(context, index))
    .map(({ email }) => email)
    .filter((email) => email !== account.email);
  return {
    account: profileOf(account),
    sessions,
    formerAddresses: [...new Set(former)],
    formerNames: await listFormerNames(context, index),
    bans: (await listBans(context, index)).map(({ at, reason, until, liftedAt }) => ({ at, reason, until, liftedAt })),
    factors: await listFactors(context, index),
    events: events.map(({ at, event, actorIndex, address }) => ({
      at: toIso(at),
      event,
      address: (actorIndex ?? index) === index ? address : null,
    })),
  };
}
