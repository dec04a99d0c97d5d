import { z } from 'zod';
import { route } from '../route.js';

const Status = z.object({ status: z.literal('ok') });

export const healthRoutes = [
  route({
    method: 'get',
    path: '/healthz',
    summary: 'Is the process alive? Never touches the database',
    guard: 'anyone',
    answer: Status,
    quiet: true,
    machine: true,
    handle: () => ({ status: 'ok' as const }),
  }),
  route({
    method: 'get',
    path: '/readyz',
    summary: 'Can it serve? Asks the database',
    guard: 'anyone',
    answer: Status,
    quiet: true,
    machine: true,
    async handle({ context }) {
      await context.db.execute('SELECT revision FROM facts WHERE name = ?', ['admins']);
      return { status: 'ok' as const };
    },
  }),
];
