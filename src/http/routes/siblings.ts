import * as z from 'zod';
import { Feed, readFeed } from '../../sessions/revocations.js';
import { route } from '../route.js';

export const siblingRoutes = [
  route({
    method: 'get',
    path: '/auth/revocations',
    summary:
      'Digests of the sessions and roles whose access tokens are to be refused. Pass each cursor to the next call',
    guard: 'anyone',
    query: z.object({
      cursor: z
        .string()
        .regex(/^\d{0,16}$/)
        .optional(),
    }),
    answer: Feed,
    quiet: true,
    machine: true,
    handle: ({ context, query }) => readFeed(context, Number(query.cursor ?? 0)),
  }),
  route({
    method: 'get',
    path: '/.well-known/jwks.json',
    summary: 'The public keys of ES256 tokens. Empty under HS256',
    guard: 'anyone',
    answer: z.object({ keys: z.array(z.record(z.string(), z.unknown())) }),
    quiet: true,
    machine: true,
    handle: ({ context }) => ({ keys: context.accessTokens.keys.published() }),
  }),
];
