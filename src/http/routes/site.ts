// What admins do for the site as a whole.
import { pipeline } from 'node:stream/promises';
import * as z from 'zod';
import { Dossier, dossierOf } from '../../accounts/profile.js';
import { line, timestamp } from '../../base/shapes.js';
import { toIso, toIsoOrNull } from '../../base/time.js';
import { newEmail } from '../../names/email.js';
import { normalNetwork } from '../../names/network.js';
import { banNetwork, unbanNetwork } from '../../staff/address-bans.js';
import { AuditEntry, searchAudit } from '../../staff/audit-search.js';
import { contactsCsv } from '../../staff/contacts.js';
import { invite } from '../../staff/invitations.js';
import { searchAccounts } from '../../staff/search.js';
import { requireReturn } from '../return-to.js';
import { Message, returnTo, route } from '../route.js';
import { Terms, termsOf } from './moderation.js';

const Paging = z.object({
  search: line(320).optional(),
  cursor: z.string().max(2400).optional(),
  limit: z.coerce.number().int().min(1).max(200).default(50),
});
const nextCursor = z.string().nullable();

const Network = z.object({
  network: z
    .string()
    .refine(normalNetwork, 'must be an IP address, or a network like 203.0.113.0/24')
    .transform((text) => normalNetwork(text) as string),
});
const AddressBan = z.object({
  network: z.string(),
  reason: z.string().nullable(),
  until: timestamp.nullable(),
  createdAt: timestamp,
});

export const siteRoutes = [
  route({
    method: 'get',
    path: '/admin/accounts',
    summary: 'Page through accounts, or search by the start of a username or address',
    guard: 'admin',
    query: Paging,
    answer: z.object({ accounts: z.array(Dossier), nextCursor }),
    async handle({ context, query }) {
      const { rows, nextCursor } = await searchAccounts(context, query);
      return { accounts: rows.map((account) => dossierOf(account, context.clock())), nextCursor };
    },
  }),
  route({
    method: 'get',
    path: '/admin/audit',
    summary: 'Page through the audit log, or search by a whole username, address, IP address or event',
    guard: 'admin',
    query: Paging,
    answer: z.object({ events: z.array(AuditEntry), nextCursor }),
    handle: ({ context, query }) =>
      searchAudit(context, query).then(({ rows, nextCursor }) => ({ events: rows, nextCursor })),
  }),
  route({
    method: 'get',
    path: '/admin/contacts',
    summary: 'The addresses that agreed to be contacted, as CSV',
    guard: 'admin',
    sends: ['text/csv'],
    async handle({ context, staff, res }) {
      const csv = contactsCsv(context, staff);
      // The first piece is awaited here, while a fault can still be answered properly.
      const header = await csv.next();
      res.attachment('contacts.csv').write(header.value);
      await pipeline(csv, res);
    },
  }),
  route({
    method: 'post',
    path: '/admin/invitations',
    summary: 'Invite someone by mail. It works for a week, even while signups are closed',
    guard: 'admin',
    body: z.object({ email: newEmail, returnTo }),
    answer: Message,
    errors: ['email_taken', 'account_banned'],
    async handle({ context, staff, body }) {
      await invite(
        context,
        staff,
        body.email,
        body.returnTo ? requireReturn(context.settings, body.returnTo) : undefined,
      );
      return { message: 'The invitation is on its way.' };
    },
  }),
  route({
    method: 'get',
    path: '/admin/address-bans',
    summary: 'List banned IP addresses and networks',
    guard: 'admin',
    answer: z.object({ bans: z.array(AddressBan) }),
    async handle({ context: { db, clock } }) {
      const bans = (await db.addressBans.findAll({ order: [['createdAt', 'DESC']] })).filter(
        ({ expiresAt }) => (expiresAt ?? Infinity) > clock(),
      );
      return {
        bans: bans.map(({ network, reason, expiresAt, createdAt }) => ({
          network,
          reason,
          until: toIsoOrNull(expiresAt),
          createdAt: toIso(createdAt),
        })),
      };
    },
  }),
  route({
    method: 'post',
    path: '/admin/address-bans',
    summary: 'Ban an IP address or network',
    guard: 'admin',
    body: Network.extend(Terms.shape),
    answer: Message,
    async handle({ context, staff, body }) {
      await banNetwork(context, staff, body.network, termsOf(body));
      return { message: `${body.network} is banned.` };
    },
  }),
  route({
    method: 'delete',
    path: '/admin/address-bans',
    summary: 'Lift the ban on an IP address or network',
    guard: 'admin',
    body: Network,
    answer: Message,
    errors: ['not_found'],
    async handle({ context, staff, body }) {
      await unbanNetwork(context, staff, body.network);
      return { message: `The ban on ${body.network} is lifted.` };
    },
  }),
];
