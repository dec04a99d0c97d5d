import * as z from 'zod';
import type { Context } from '../base/context.js';
import { timestamp } from '../base/shapes.js';
import { toIso } from '../base/time.js';
import { expiryOf } from './store.js';

export const SessionEntry = z.object({
  id: z.string(),
  current: z.boolean(),
  device: z.string().nullable(),
  address: z.string().nullable(),
  createdAt: timestamp,
  lastUsedAt: timestamp,
});

/** The live ones, last used first. */
export async function listSessions(
  { db, settings, clock }: Context,
  accountIndex: number,
  currentId?: string,
): Promise<z.infer<typeof SessionEntry>[]> {
  const sessions = await db.sessions.findAll({ where: { accountIndex }, order: [['usedAt', 'DESC']], raw: true });
  return sessions
    .filter((session) => expiryOf(settings, session) > clock())
    .map(({ id, device, address, createdAt, usedAt }) => ({
      id,
      current: id === currentId,
      device,
      address,
      createdAt: toIso(createdAt),
      lastUsedAt: toIso(usedAt),
    }));
}
