import type { Request } from 'express';
import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { bearerOf } from '../sdk/bearer.js';
import { authenticate, type Caller } from '../sessions/authenticate.js';
import { peekAtSession } from '../sessions/peek.js';
import type { LiveSession } from '../sessions/store.js';
import { isTrustedOrigin } from '../settings/urls.js';
import { authenticateKey, KEY_PREFIX } from '../staff/server-keys.js';
import type { Staff } from '../staff/staff.js';
import { refreshCookies } from './cookie.js';
import type { Exchange, Route } from './route.js';

export const requireMember = (context: Context, req: Request): Promise<Caller> =>
  authenticate(context, bearerOf(req.headers), () => refreshCookies(req, context.settings));

/** A mod, an admin, or a server key if the route names a scope. */
export async function requireStaff(
  context: Context,
  req: Request,
  { guard, scope }: Route,
  client: Client,
): Promise<Staff> {
  const token = bearerOf(req.headers);
  if (token?.startsWith(KEY_PREFIX)) return { key: await authenticateKey(context, token, scope), client };
  const actor = await requireMember(context, req);
  if (!actor.admin && !(guard === 'mod' && actor.mod)) throw new Refusal('forbidden');
  if (context.settings.STAFF_SECOND_FACTOR && !actor.session?.secondFactor)
    throw new Refusal('staff_second_factor_required');
  return { actor, client };
}

/** A browser sends the cookie on another site's behalf too, but it always names that site. */
export const isFromOwnOrigin = ({ settings }: Context, { headers: { origin, host } }: Request): boolean =>
  origin === undefined || origin === `${settings.WEB_PROTOCOL}://${host}` || isTrustedOrigin(settings, origin);

export function requireOwnOrigin(context: Context, req: Request): void {
  if (!isFromOwnOrigin(context, req)) throw new Refusal('foreign_origin');
}

/** The session of a browser's cookie. No access token stands in for it, since siblings and frames see those. */
export async function requireCookieSession({ context, req }: Exchange): Promise<LiveSession> {
  const session = await peekAtSession(context, refreshCookies(req, context.settings));
  if (!session) throw new Refusal('no_refresh_token');
  return session;
}

/** The index of the guest who is making this request, if one is. The cookie counts only where its origin is trusted. */
export async function guestOf({ context, req }: Exchange): Promise<number | undefined> {
  const token = bearerOf(req.headers);
  const sid = token ? context.accessTokens.verify(token)?.sid : undefined;
  const cookies = isFromOwnOrigin(context, req) ? refreshCookies(req, context.settings) : [];
  const session =
    typeof sid === 'string' ? await context.sessionStore.read(sid) : await peekAtSession(context, cookies);
  // A device that a guest was talked into approving must not sign up in their place.
  return session?.guest && !session.clientId ? session.index : undefined;
}
