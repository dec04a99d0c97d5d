import type { Request } from 'express';
import type { Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { bearerOf } from '../sdk/bearer.js';
import { authenticate, type Caller } from '../sessions/authenticate.js';
import { isTrustedOrigin } from '../settings/urls.js';
import { refreshCookies } from './cookie.js';

export async function requireRole(context: Context, req: Request, role: 'member' | 'mod' | 'admin'): Promise<Caller> {
  const caller = await authenticate(context, bearerOf(req.headers), () => refreshCookies(req, context.settings));
  if (role === 'member') return caller;
  if (!caller.admin && !caller[role]) throw new Refusal('forbidden');
  if (context.settings.STAFF_SECOND_FACTOR && !caller.session?.secondFactor)
    throw new Refusal('staff_second_factor_required');
  return caller;
}

/** A browser sends the cookie on another site's behalf too, but it always names that site. */
export const isFromOwnOrigin = ({ settings }: Context, { headers: { origin, host } }: Request): boolean =>
  origin === undefined || origin === `${settings.WEB_PROTOCOL}://${host}` || isTrustedOrigin(settings, origin);

export function requireOwnOrigin(context: Context, req: Request): void {
  if (!isFromOwnOrigin(context, req)) throw new Refusal('foreign_origin');
}
