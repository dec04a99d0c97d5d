// All that is stored about a member, for them to download. Secrets and other people's details are left out.
import { Op } from 'sequelize';
import * as z from 'zod';
import { Profile, profileOf } from '../accounts/profile.js';
import type { Context } from '../base/context.js';
import { timestamp } from '../base/shapes.js';
import { toIso } from '../base/time.js';
import { Factors, listFactors } from '../factors/ways-in.js';
import { accountOf, type Caller } from '../sessions/authenticate.js';
import { listSessions, SessionEntry } from '../sessions/list.js';

export const OwnData = z.object({
  account: Profile,
  sessions: z.array(SessionEntry),
  factors: Factors,
  events: z.array(z.object({ at: timestamp, event: z.string(), address: z.string().nullable() })),
});

export async function ownData(context: Context, caller: Caller): Promise<z.infer<typeof OwnData>> {
  const { index } = caller;
  const where = { [Op.or]: [{ actorIndex: index }, { targetIndex: index }] };
  const events = await context.db.audit.findAll({ where, order: ['at', 'id'], raw: true });
  return {
    account: profileOf(await accountOf(context, caller)),
    sessions: await listSessions(context, index, caller.session?.id),
    factors: await listFactors(context, index),
    events: events.map(({ at, event, actorIndex, address }) => ({
      at: toIso(at),
      event,
      address: (actorIndex ?? index) === index ? address : null,
    })),
  };
}
