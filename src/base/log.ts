import { pino, type DestinationStream, type Logger } from 'pino';
import type { Settings } from '../settings/settings.js';
import { describeError } from './errors.js';

export type Log = Logger;

/** JSON lines, or a readable form of them on a terminal. */
export async function createLog(settings: Settings, stream?: DestinationStream): Promise<Log> {
  const readable = settings.LOG_FORMAT === 'pretty' || (settings.LOG_FORMAT === 'auto' && process.stdout.isTTY);
  if (!stream && readable) stream = (await import('pino-pretty')).build({ singleLine: true, sync: true });
  return pino({ level: settings.LOG_LEVEL, base: null, serializers: { err: describeError } }, stream);
}
