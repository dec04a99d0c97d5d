// A refresh token is `id.generation.mac`. The MAC takes the vault's key and the row's salt, and no token is stored.
import type { Context } from '../base/context.js';
import { sameSecret } from '../base/random.js';
import type { Session } from '../database/models.js';
import { sessionOfOldCookie } from './inherited.js';
import type { LiveSession } from './store.js';

const FORM = /^([\w-]{22})\.(\d{1,15})\.[\w-]{43}$/;

export function refreshTokenFor(
  { vault }: Context,
  { id, salt }: Pick<Session, 'id' | 'salt'>,
  generation: number,
): string {
  return `${id}.${generation}.${vault.mac('refresh', `${id}.${generation}.${salt}`)}`;
}

export interface Presented {
  session: LiveSession;
  generation: number;
}

/** The session that a token belongs to, if we made that token. It may be long spent. */
async function identify(context: Context, token: string): Promise<Presented | undefined> {
  const [, id, written] = FORM.exec(token) ?? [];
  if (!id) return sessionOfOldCookie(context, token).then((session) => session && { session, generation: 0 });
  const [session, generation] = [await context.sessionStore.read(id), Number(written)];
  return session && sameSecret(token, refreshTokenFor(context, session, generation))
    ? { session, generation }
    : undefined;
}

export async function identifyAll(context: Context, tokens: string[]): Promise<Presented[]> {
  return (await Promise.all(tokens.map((token) => identify(context, token)))).filter((found) => found !== undefined);
}
