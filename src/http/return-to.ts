import { invalidField } from '../base/errors.js';
import type { Settings } from '../settings/settings.js';
import { allowedOrigins, homeOf, publicUrl } from '../settings/urls.js';

/** An address within WEB_ORIGIN or ours, and undefined for any other. */
export function safeReturn(settings: Settings, given: string): string | undefined {
  const url = URL.parse(given, publicUrl(settings));
  return url &&
    /^https?:$/.test(url.protocol) &&
    !url.username &&
    !url.password &&
    allowedOrigins(settings).includes(url.origin)
    ? url.href
    : undefined;
}

export function requireReturn(settings: Settings, given?: string | null): string {
  const url = safeReturn(settings, given || homeOf(settings));
  if (!url) throw invalidField('returnTo', 'The returnTo address is not within WEB_ORIGIN.');
  return url;
}
