import { z } from 'zod';
import { ACCOUNT_TYPES, type Account } from '../database/models.js';
import { toIso, toIsoOrNull } from '../time.js';

export const timestamp = z.iso.datetime();

/** An account as its owner sees it. */
export const Profile = z.object({
  index: z.int(),
  email: z.string(),
  username: z.string(),
  type: z.enum(ACCOUNT_TYPES),
  admin: z.boolean(),
  mod: z.boolean(),
  contact: z.boolean(),
  hasPassword: z.boolean(),
  createdAt: timestamp,
  lastLoginAt: timestamp.nullable(),
});

export function profileOf(account: Account): z.infer<typeof Profile> {
  const { index, email, username, type, admin, mod, contact } = account;
  const times = { createdAt: toIso(account.createdAt), lastLoginAt: toIsoOrNull(account.lastLoginAt) };
  return { index, email, username, type, admin, mod, contact, hasPassword: account.hash !== null, ...times };
}
