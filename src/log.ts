import { pino, type DestinationStream, type Logger } from 'pino';
import type { Settings } from './settings.js';

export type Log = Logger;

/** Database errors carry their statement and its values, so only these fields of an error are logged. */
function describeError(error: Error & { code?: unknown; parent?: Error }): object {
  const { name, code, message } = (error.parent ?? error) as typeof error;
  const frames = error.stack?.split('\n').filter((line) => line.startsWith('    at '));
  return { name, code, message: String(message).split(/\s*\bsql: /)[0], stack: frames?.join('\n') };
}

/** JSON lines, or a readable form of them on a terminal. */
export async function createLog(settings: Settings, stream?: DestinationStream): Promise<Log> {
  const readable = settings.LOG_FORMAT === 'pretty' || (settings.LOG_FORMAT === 'auto' && process.stdout.isTTY);
  if (!stream && readable) stream = (await import('pino-pretty')).build({ singleLine: true, sync: true });
  return pino({ level: settings.LOG_LEVEL, base: null, serializers: { err: describeError } }, stream);
}
