// What the console shows of an account. A mod gets nothing that holds an address.
import * as z from 'zod';
import { PastBan, Note, listBans, listNotes } from '../accounts/case-file.js';
import { FormerName, listFormerNames } from '../accounts/former-names.js';
import { Standing, standingOf } from '../accounts/profile.js';
import type { Context } from '../base/context.js';
import { timestamp } from '../base/shapes.js';
import { toIso, toIsoOrNull } from '../base/time.js';
import type { Account } from '../database/models.js';
import { Factors, listFactors } from '../factors/ways-in.js';
import { maySeeNotes } from './notes.js';
import { type Staff, type Which, requireAccount } from './staff.js';

export const Listing = Standing.extend({
  createdAt: timestamp,
  lastLoginAt: timestamp.nullable(),
  deletion: timestamp.nullable(),
  /** For an admin. */
  email: z.string().optional(),
});

export const listingOf = ({ clock }: Context, { actor }: Staff, account: Account): z.infer<typeof Listing> => ({
  ...standingOf(account, clock()),
  createdAt: toIso(account.createdAt),
  lastLoginAt: toIsoOrNull(account.lastLoginAt),
  deletion: toIsoOrNull(account.deletion),
  ...(actor?.admin && { email: account.email ?? '' }),
});

export const CaseFile = z.object({
  account: Listing,
  formerNames: z.array(FormerName),
  bans: z.array(PastBan),
  /** Those about a mod or an admin are for admins. */
  notes: z.array(Note).optional(),
  /** For an admin. */
  waysIn: Factors.extend({ password: z.boolean() }).optional(),
});

export async function caseFileOf(context: Context, staff: Staff, which: Which): Promise<z.infer<typeof CaseFile>> {
  const account = await requireAccount(context, which);
  const { index } = account;
  return {
    account: listingOf(context, staff, account),
    formerNames: await listFormerNames(context, index),
    bans: await listBans(context, index),
    ...(maySeeNotes(staff, account) && { notes: await listNotes(context, index) }),
    ...(staff.actor?.admin && { waysIn: { ...(await listFactors(context, index)), password: account.hash !== null } }),
  };
}
