// Looking accounts up, and editing them.
import * as z from 'zod';
import { Standing, standingOf } from '../../accounts/profile.js';
import { readAccount } from '../../accounts/read.js';
import { invalidField } from '../../base/errors.js';
import { ACCOUNT_TYPES } from '../../database/models.js';
import { newEmail } from '../../names/email.js';
import { dataObject, displayName, roleList } from '../../names/labels.js';
import { newUsername } from '../../names/username.js';
import { amendAccount } from '../../staff/amend.js';
import { requireAccount } from '../../staff/staff.js';
import { Message, route } from '../route.js';
import { Named } from './moderation.js';

export const playerRoutes = [
  route({
    method: 'get',
    path: '/admin/account',
    summary: "An account's names, roles, data and ban, without its address",
    guard: 'mod',
    scope: 'read',
    query: Named,
    answer: Standing,
    errors: ['not_found'],
    quiet: true,
    handle: async ({ context, query }) => standingOf(await requireAccount(context, query), context.clock()),
  }),
  route({
    method: 'get',
    path: '/admin/lookup',
    summary: 'The same for up to 100 indexes, in their order. Those that have no account are left out',
    guard: 'mod',
    scope: 'read',
    query: z.object({
      indexes: z.string().regex(/^\d{1,15}(,\d{1,15}){0,99}$/, 'must be 1 to 100 whole numbers, with commas between'),
    }),
    answer: z.object({ accounts: z.array(Standing) }),
    quiet: true,
    async handle({ context, query }) {
      const found = await Promise.all(query.indexes.split(',').map((index) => readAccount(context, Number(index))));
      return { accounts: found.flatMap((account) => (account ? standingOf(account, context.clock()) : [])) };
    },
  }),
  route({
    method: 'patch',
    path: '/admin/account',
    summary:
      "Set an account's type, roles, data or names. An admin can also set its address, and both addresses are told",
    guard: 'admin',
    scope: 'write',
    body: Named.extend({
      type: z.enum(ACCOUNT_TYPES).optional(),
      newUsername: newUsername.optional(),
      newEmail: newEmail.optional(),
      roles: roleList.optional(),
      data: dataObject.nullish(),
      displayName: displayName.nullish(),
    }),
    answer: Message,
    errors: ['not_found', 'username_taken', 'email_taken'],
    async handle({ context, staff, body }) {
      if (Object.keys(body).every((field) => field in Named.shape))
        throw invalidField('type', 'Give a type, roles, data, a displayName, a newUsername or a newEmail.');
      await amendAccount(context, staff, body, body);
      return { message: 'The account is updated.' };
    },
  }),
];
