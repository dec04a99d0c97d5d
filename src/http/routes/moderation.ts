// What staff do to one account.
import * as z from 'zod';
import { Standing, standingOf } from '../../accounts/profile.js';
import { invalidField } from '../../base/errors.js';
import { line } from '../../base/shapes.js';
import { ACCOUNT_TYPES } from '../../database/models.js';
import { anyAddress, newEmail } from '../../names/email.js';
import { anyName, newUsername } from '../../names/username.js';
import { listSessions, SessionPage, SessionPaging } from '../../sessions/list.js';
import {
  amendAccount,
  endSessionsByStaff,
  eraseByStaff,
  removePasskeysByStaff,
  removeTotpByStaff,
} from '../../staff/accounts.js';
import { ban, type BanTerms, unban, unbanInbox } from '../../staff/bans.js';
import { grantRole, removeRole, type Role } from '../../staff/roles.js';
import { requireAccount } from '../../staff/staff.js';
import { Message, route, type Route } from '../route.js';

const Named = z.object({ username: anyName });

export const Terms = z.object({
  reason: line(500).nullish(),
  until: z
    .union([z.iso.datetime({ offset: true }), z.iso.date()], 'must be like 2030-01-31 or 2030-01-31T12:00:00Z')
    .nullish(),
});

export const termsOf = ({ reason, until }: z.infer<typeof Terms>): BanTerms => ({
  reason: reason || null,
  until: until ? Math.min(Date.parse(until), Date.UTC(9999, 11, 31)) : null,
});

const roleRoutes = (role: Role, granting: string, removing: string): Route[] => [
  route({
    method: 'post',
    path: `/admin/${role}`,
    summary: granting,
    guard: 'admin',
    body: Named,
    answer: Message,
    errors: ['not_found', 'account_banned'],
    async handle({ context, caller, client, body }) {
      await grantRole(context, { actor: caller, client }, body.username, role);
      return { message: `The ${role} role is granted.` };
    },
  }),
  route({
    method: 'delete',
    path: `/admin/${role}`,
    summary: removing,
    guard: 'admin',
    body: Named,
    answer: Message,
    errors: ['not_found', 'last_admin'],
    async handle({ context, caller, client, body }) {
      await removeRole(context, { actor: caller, client }, body.username, role);
      return { message: `The ${role} role is removed.` };
    },
  }),
];

export const moderationRoutes = [
  route({
    method: 'post',
    path: '/admin/banuser',
    summary: 'Ban an account and end its sessions. Mods and admins cannot be banned',
    guard: 'mod',
    body: Named.extend(Terms.shape),
    answer: Message,
    errors: ['not_found'],
    async handle({ context, caller, client, body }) {
      await ban(context, { actor: caller, client }, body.username, termsOf(body));
      return { message: 'The account is banned.' };
    },
  }),
  route({
    method: 'delete',
    path: '/admin/banuser',
    summary: 'Lift a ban',
    guard: 'mod',
    body: Named,
    answer: Message,
    errors: ['not_found'],
    async handle({ context, caller, client, body }) {
      await unban(context, { actor: caller, client }, body.username);
      return { message: 'The ban is lifted.' };
    },
  }),
  ...roleRoutes('admin', 'Make an account admin and mod', 'Take admin away, leaving mod'),
  ...roleRoutes('mod', 'Make an account mod', 'Take mod and admin away'),
  route({
    method: 'get',
    path: '/admin/account',
    summary: "An account's roles and ban, without its private details",
    guard: 'mod',
    query: Named,
    answer: Standing,
    errors: ['not_found'],
    handle: async ({ context, query }) => standingOf(await requireAccount(context, query.username), context.clock()),
  }),
  route({
    method: 'patch',
    path: '/admin/account',
    summary: "Set an account's type, name or address. Both addresses are told",
    guard: 'admin',
    body: Named.extend({
      type: z.enum(ACCOUNT_TYPES).optional(),
      newUsername: newUsername.optional(),
      newEmail: newEmail.optional(),
    }),
    answer: Message,
    errors: ['not_found', 'username_taken', 'email_taken'],
    async handle({ context, caller, client, body }) {
      if (!body.type && !body.newUsername && !body.newEmail)
        throw invalidField('type', 'Give a type, a newUsername or a newEmail.');
      await amendAccount(context, { actor: caller, client }, body.username, body);
      return { message: 'The account is updated.' };
    },
  }),
  route({
    method: 'delete',
    path: '/admin/account',
    summary: 'Erase an account now. A ban on it goes on holding against its address',
    guard: 'admin',
    body: Named,
    answer: Message,
    errors: ['not_found', 'last_admin'],
    async handle({ context, caller, client, body }) {
      await eraseByStaff(context, { actor: caller, client }, body.username);
      return { message: 'The account is erased.' };
    },
  }),
  route({
    method: 'delete',
    path: '/admin/inbox-bans',
    summary: 'Lift the ban that an erased account has left on an address',
    guard: 'admin',
    body: z.object({ email: anyAddress }),
    answer: Message,
    errors: ['not_found'],
    async handle({ context, caller, client, body }) {
      await unbanInbox(context, { actor: caller, client }, body.email);
      return { message: 'The ban is lifted.' };
    },
  }),
  route({
    method: 'delete',
    path: '/admin/passkeys',
    summary: "Remove an account's passkeys, and end its sessions",
    guard: 'admin',
    body: Named,
    answer: Message,
    errors: ['not_found'],
    async handle({ context, caller, client, body }) {
      await removePasskeysByStaff(context, { actor: caller, client }, body.username);
      return { message: 'The passkeys are removed.' };
    },
  }),
  route({
    method: 'delete',
    path: '/admin/totp',
    summary: 'Remove the authenticator app of someone who has lost it',
    guard: 'admin',
    body: Named,
    answer: Message,
    errors: ['not_found'],
    async handle({ context, caller, client, body }) {
      await removeTotpByStaff(context, { actor: caller, client }, body.username);
      return { message: 'The authenticator app is removed.' };
    },
  }),
  route({
    method: 'get',
    path: '/admin/sessions',
    summary: "Page through an account's sessions, last used first",
    guard: 'admin',
    query: Named.extend(SessionPaging.shape),
    answer: SessionPage,
    errors: ['not_found'],
    async handle({ context, caller, query }) {
      const { index } = await requireAccount(context, query.username);
      return listSessions(context, index, caller.session?.id, query);
    },
  }),
  route({
    method: 'delete',
    path: '/admin/sessions',
    summary: "End all of an account's sessions",
    guard: 'admin',
    body: Named,
    answer: Message,
    errors: ['not_found'],
    async handle({ context, caller, client, body }) {
      await endSessionsByStaff(context, { actor: caller, client }, body.username);
      return { message: "The account's sessions have ended." };
    },
  }),
];
