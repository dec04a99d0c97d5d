// What admins watch.
import * as z from 'zod';
import { Day, recentActivity } from '../../staff/activity.js';
import { Failure, listFailures, retryFailure } from '../../staff/deliveries.js';
import { Message, route } from '../route.js';

export const reportRoutes = [
  route({
    method: 'get',
    path: '/admin/activity',
    summary: 'Signups and logins on each of the last thirty days, in UTC',
    guard: 'admin',
    answer: z.object({ days: z.array(Day) }),
    handle: async ({ context }) => ({ days: await recentActivity(context) }),
  }),
  route({
    method: 'get',
    path: '/admin/deliveries',
    summary: 'Mail and webhooks that have failed. They are kept for a week',
    guard: 'admin',
    answer: z.object({ deliveries: z.array(Failure) }),
    handle: async ({ context }) => ({ deliveries: await listFailures(context) }),
  }),
  route({
    method: 'post',
    path: '/admin/deliveries/:id/retry',
    summary: 'Try one again now',
    guard: 'admin',
    params: z.object({ id: z.coerce.number().int() }),
    answer: Message,
    errors: ['not_found'],
    async handle({ context, staff, params }) {
      await retryFailure(context, staff, params.id);
      return { message: 'It is being tried again.' };
    },
  }),
];
