import { invalidField } from '../base/errors.js';
import type { Settings } from '../settings/settings.js';
import { homeOf, isTrustedOrigin, ownOrigin, publicUrl } from '../settings/urls.js';
import type { Exchange } from './route.js';

/** An address within WEB_ORIGIN or ours, and undefined for any other. */
export function safeReturn(settings: Settings, given: string): string | undefined {
  const url = URL.parse(given, publicUrl(settings));
  return url &&
    /^https?:$/.test(url.protocol) &&
    !url.username &&
    !url.password &&
    isTrustedOrigin(settings, url.origin)
    ? url.href
    : undefined;
}

/** For a mailed link. With no `returnTo`, the way back is to the app whose page is asking. */
export function returnForLink({ context: { settings }, req }: Exchange, given?: string | null): string | undefined {
  if (given) return requireReturn(settings, given);
  const { origin = '', host } = req.headers;
  const isOurs = origin === ownOrigin(settings) || origin.endsWith(`//${host}`);
  return origin && origin !== 'null' && !isOurs ? safeReturn(settings, origin) : undefined;
}

/** Whatever page answers this request, an error's too, then keeps the way back. */
export function leadBackTo({ context, res }: Exchange, given?: string | null): void {
  res.locals.returnTo = given ? safeReturn(context.settings, given) : undefined;
}

export function requireReturn(settings: Settings, given?: string | null): string {
  const url = safeReturn(settings, given || homeOf(settings));
  if (!url) throw invalidField('returnTo', 'The returnTo address is not within WEB_ORIGIN.');
  return url;
}
