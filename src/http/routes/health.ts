import * as z from 'zod';
import { Refusal } from '../../base/errors.js';
import { sameSecret, sha256 } from '../../base/random.js';
import { sendText } from '../answers.js';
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
  route({
    method: 'get',
    path: '/metrics',
    summary: 'For Prometheus, with METRICS_TOKEN as the bearer token. Off until that is set',
    guard: 'anyone',
    sends: ['text/plain'],
    errors: ['not_found', 'invalid_token'],
    quiet: true,
    machine: true,
    async handle({ context: { metrics, settings }, req, res }) {
      if (!metrics) throw new Refusal('not_found');
      if (!sameSecret(sha256(req.headers.authorization ?? ''), sha256(`Bearer ${settings.METRICS_TOKEN}`)))
        throw new Refusal('invalid_token', { message: 'Send METRICS_TOKEN as the bearer token.' });
      sendText(res, 'text/plain; version=0.0.4', await metrics.render());
    },
  }),
];
