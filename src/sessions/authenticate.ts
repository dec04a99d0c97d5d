import { isBanned } from '../accounts/accounts.js';
import { readAccount } from '../accounts/read.js';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import type { Account } from '../database/models.js';
import { callerOfOldBearer } from './inherited.js';
import { identifyAll } from './refresh-tokens.js';
import { expiryOf, type LiveSession } from './store.js';

/** Who is calling, as the database has it now. The token's claims only say where to look. */
export interface Caller extends Pick<Account, 'index' | 'admin' | 'mod'> {
  guest?: boolean;
  /** May be absent for an access token from before a takeover. */
  session?: Pick<LiveSession, 'id' | 'createdAt' | 'secondFactor'> & Partial<Pick<LiveSession, 'clientId'>>;
}

export async function authenticate(
  context: Context,
  token: string | undefined,
  cookies: () => string[],
): Promise<Caller> {
  const claims = token ? context.accessTokens.verify(token) : undefined;
  if (claims && claims.sid === undefined) {
    const byCookie = (await identifyAll(context, cookies())).map(({ session }) => session);
    const inherited = await callerOfOldBearer(context, claims, byCookie);
    if (inherited) return inherited;
  }

  const session = typeof claims?.sid === 'string' ? await context.sessionStore.read(claims.sid) : undefined;
  const now = context.clock();
  if (
    !session ||
    session.index !== claims?.index ||
    expiryOf(context.settings, session) <= now ||
    isBanned(session, now)
  ) {
    throw new Refusal('invalid_token');
  }
  return { index: session.index, admin: session.admin, mod: session.mod, guest: session.guest, session };
}

export async function accountOf(context: Context, caller: Caller): Promise<Readonly<Account>> {
  const account = await readAccount(context, caller.index);
  if (!account) throw new Refusal('invalid_token');
  return account;
}
