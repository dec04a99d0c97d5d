// Prometheus metrics. The library is loaded only when METRICS_TOKEN is set.
import { Op } from 'sequelize';
import type { Context } from '../base/context.js';
import { SECOND } from '../base/time.js';
import { shareMetrics } from './workers.js';

export interface Metrics {
  request(method: string, route: string, status: number, ms: number): void;
  event(name: string, count: number): void;
  limited(limit: string): void;
  render(): Promise<string>;
}

export async function createMetrics({ db, passwords, clock }: Context, asWorker = false): Promise<Metrics> {
  const { AggregatorRegistry, collectDefaultMetrics, Counter, Gauge, Histogram, Registry } =
    await import('prom-client');
  const register = new Registry();
  collectDefaultMetrics({ register });
  const named = (
    name: string,
    help: string,
    ...labelNames: string[]
  ): { name: string; help: string; labelNames: string[] } => ({
    name: `postern_${name}`,
    help,
    labelNames,
    ...{ registers: [register] },
  });

  const buckets = [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10];
  const requests = new Histogram({
    ...named('request_duration_seconds', 'Requests', 'method', 'route', 'status'),
    buckets,
  });
  const events = new Counter(
    named('events_total', 'Audit events, such as login, login_failed and token_reuse', 'event'),
  );
  const limits = new Counter(named('limits_hit_total', 'Requests that went over a limit', 'limit'));
  const hashing = new Gauge(named('hashing_queue', 'Password checks running or waiting'));
  const pool = new Gauge(named('pool_connections', 'MariaDB connections, and requests waiting for one', 'state'));
  const depth = new Gauge({
    ...named('outbox_depth', 'Mail and webhooks not yet delivered', 'state'),
    aggregator: 'max',
  });
  const age = new Gauge({
    ...named('outbox_age_seconds', 'Age of the oldest item that is still being tried'),
    aggregator: 'max',
  });
  // An alert on a rate needs the zero that comes before the first one.
  for (const event of ['login', 'login_failed', 'token_reuse']) events.inc({ event }, 0);

  async function measureOutbox(): Promise<void> {
    const where = { dueAt: { [Op.ne]: null } };
    depth.set({ state: 'waiting' }, await db.outbox.count({ where }));
    depth.set({ state: 'failed' }, await db.outbox.count({ where: { dueAt: null } }));
    age.set((clock() - ((await db.outbox.findOne({ where, order: ['queuedAt'] }))?.queuedAt ?? clock())) / SECOND);
  }

  async function measure(): Promise<void> {
    const connections = (db.sequelize.connectionManager as { pool?: Record<string, number> }).pool;
    for (const state of ['using', 'available', 'waiting']) pool.set({ state }, connections?.[state] ?? 0);
    hashing.set(passwords.queue.size);
    // The rest matters most when the database is down.
    await measureOutbox().catch(() => age.set(NaN));
  }

  const gather = asWorker && shareMetrics(() => measure().then(() => register.getMetricsAsJSON()));
  return {
    request: (method, route, status, ms) => requests.observe({ method, route, status }, ms / SECOND),
    event: (event, count) => events.inc({ event }, count),
    limited: (limit) => limits.inc({ limit }),
    render: async () =>
      gather ? AggregatorRegistry.aggregate(await gather()).metrics() : measure().then(() => register.metrics()),
  };
}
