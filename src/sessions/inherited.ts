// Tokens that auth-server 1.8 issued before the takeover.
import jwt from 'jsonwebtoken';
import { isBanned } from '../accounts/accounts.js';
import type { Context } from '../base/context.js';
import { sha256 } from '../base/random.js';
import { MINUTE, SECOND } from '../base/time.js';
import { readFact } from '../database/facts.js';
import type { Account } from '../database/models.js';
import type { LiveSession } from './store.js';

function expiryOfJwt(token: string, secret: string | undefined): number | undefined {
  try {
    const claims = jwt.verify(token, secret ?? '', { algorithms: ['HS256'], ignoreExpiration: true });
    return Number((claims as jwt.JwtPayload).exp) * SECOND;
  } catch {
    return undefined;
  }
}

/** Its refresh JWT is generation 0 of the session that is stored under its digest. */
export async function sessionOfOldCookie(
  { sessionStore, settings, clock }: Context,
  token: string,
): Promise<LiveSession | undefined> {
  const session = token.startsWith('eyJ') ? await sessionStore.read(sha256(token).slice(0, 22)) : undefined;
  if (!session) return undefined;
  const expiry = expiryOfJwt(token, settings.SECRET_REFRESH) ?? expiryOfJwt(token, settings.SECRET_REFRESH_PREVIOUS);
  // Once it has been used, our lifetimes apply: its holder may have lost our answer.
  return expiry && (expiry > clock() || session.stamp !== 0) ? session : undefined;
}

/** Its access tokens name no session. They last as long as the last that it can have issued. */
export async function accountOfOldBearer({ db, clock }: Context, index: number): Promise<Account | undefined> {
  if (!(clock() < Number(await readFact(db, 'takenOverAt')) + 10 * MINUTE)) return undefined;
  const account = await db.accounts.findByPk(index);
  return account?.credentialVersion === 0 && !isBanned(account, clock()) ? account : undefined;
}
