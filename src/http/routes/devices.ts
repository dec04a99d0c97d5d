import * as z from 'zod';
import { line } from '../../base/shapes.js';
import { endOwnSessions } from '../../sessions/end.js';
import { listSessions, SessionPage, SessionPaging } from '../../sessions/list.js';
import { Message, route } from '../route.js';

export const deviceRoutes = [
  route({
    method: 'get',
    path: '/auth/sessions',
    summary: 'Page through your sessions, last used first',
    guard: 'member',
    query: SessionPaging,
    answer: SessionPage,
    handle: ({ context, caller, query }) => listSessions(context, caller.index, caller.session?.id, query),
  }),
  route({
    method: 'delete',
    path: '/auth/sessions/:id',
    summary: 'End one of your sessions',
    guard: 'member',
    params: z.object({ id: line(200).min(1) }),
    answer: Message,
    errors: ['not_found'],
    async handle({ context, caller, client, params }) {
      await endOwnSessions(context, caller, client, params.id);
      return { message: 'That session has ended.' };
    },
  }),
  route({
    method: 'delete',
    path: '/auth/sessions',
    summary: 'End all your other sessions',
    guard: 'member',
    answer: Message,
    async handle({ context, caller, client }) {
      await endOwnSessions(context, caller, client);
      return { message: 'Your other sessions have ended.' };
    },
  }),
];
