// Where hashes run. libuv has four threads, a number that is fixed before a module can change it, and one is left for
// files and DNS. Hashes beyond the other three go to threads of our own, which exist only while they are needed.
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import { SECOND } from '../base/time.js';

const IDLE_FOR = 30 * SECOND;
const SCRIPT = `const { parentPort } = require('node:worker_threads');
parentPort.on('message', ([path, name, values]) => parentPort.postMessage(require(path)[name](...values)));`;

let shared = 0;
const idle = new Map<Worker, NodeJS.Timeout>();

async function inOwnThread(library: string, name: string, values: unknown[]): Promise<unknown> {
  const worker = [...idle.keys()].at(-1) ?? new Worker(SCRIPT, { eval: true, execArgv: [] });
  clearTimeout(idle.get(worker));
  idle.delete(worker);
  worker.ref();
  worker.postMessage([createRequire(import.meta.url).resolve(library), name, values]);
  // An error ends the thread, and rejects this.
  const [result] = (await once(worker, 'message')) as [unknown];
  worker.unref();
  idle.set(worker, setTimeout(() => idle.delete(worker) && void worker.terminate(), IDLE_FOR).unref());
  return ArrayBuffer.isView(result) ? Buffer.from(result as Uint8Array) : result;
}

/** Calls a library's function, or in a thread of our own its twin whose name ends in Sync. */
export async function offload<T>(
  library: 'bcrypt' | '@node-rs/argon2' | 'node:crypto',
  name: string,
  values: unknown[],
  viaLibuv: () => Promise<T>,
): Promise<T> {
  if (shared >= 3) return inOwnThread(library, `${name}Sync`, values) as Promise<T>;
  shared++;
  try {
    return await viaLibuv();
  } finally {
    shared--;
  }
}
