import type { Context } from './context.js';

interface Waiter<Job, Result> {
  job: Job;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/**
 * Turns concurrent jobs into one statement. There is no timer: a lone job goes in this turn of the event loop, and
 * those that come while a statement is out go together when it is back. `run` answers in the order that it was asked.
 */
export function merged<Job, Result>(
  most: number,
  run: (jobs: Job[]) => Promise<Result[]>,
): (job: Job) => Promise<Result> {
  const waiting: Waiter<Job, Result>[] = [];
  let busy = false;

  async function next(): Promise<void> {
    const batch = waiting.splice(0, most);
    try {
      const results = await run(batch.map(({ job }) => job));
      batch.forEach((waiter, at) => waiter.resolve(results[at] as Result));
    } catch (error) {
      // Those behind fail too, rather than each wait their own turn for a database that hangs.
      for (const waiter of [...batch, ...waiting.splice(0)]) waiter.reject(error);
    }
    busy = waiting.length > 0;
    if (busy) setImmediate(() => void next());
  }

  return (job) =>
    new Promise((resolve, reject) => {
      waiting.push({ job, resolve, reject });
      if (!busy) setImmediate(() => void next());
      busy = true;
    });
}

/** One of a thing for each running service, made at its first use. */
export function perContext<T>(make: (context: Context) => T): (context: Context) => T {
  const made = new WeakMap<Context, T>();
  return (context) => made.get(context) ?? (made.set(context, make(context)).get(context) as T);
}
