// A login that takes several requests is tied to its browser by a cookie, so that no challenge has to go in a URL.
import cookieParser from 'cookie-parser';
import type { Request, Response } from 'express';
import { invalidField, Refusal } from '../base/errors.js';
import { MINUTE } from '../base/time.js';
import { allowedOrigins, homeOf, publicUrl, type Settings } from '../settings/settings.js';

const parseCookies = cookieParser();

/** The prefix stops a sibling domain from planting one. */
const nameOf = ({ WEB_PROTOCOL }: Settings): string => `${WEB_PROTOCOL === 'https' ? '__Host-' : ''}postern-step`;

export function keepChallenge(res: Response, settings: Settings, challenge: string): void {
  // Lax whatever the refresh cookie is: it must come back with the redirect from a provider.
  res.cookie(nameOf(settings), challenge, {
    httpOnly: true,
    sameSite: 'lax',
    secure: settings.WEB_PROTOCOL === 'https',
    maxAge: 15 * MINUTE,
  });
}

/** From the body, or else the cookie. What came by cookie is never answered with a token in the body. */
export function challengeOf(
  req: Request,
  res: Response,
  settings: Settings,
  body: { challenge?: string | null; refreshIn?: string | null } = {},
): string {
  parseCookies(req, res, () => {});
  const challenge =
    body.challenge ?? (body.refreshIn !== 'body' && (req.cookies as Record<string, unknown>)[nameOf(settings)]);
  if (typeof challenge !== 'string') throw new Refusal('invalid_challenge');
  return challenge;
}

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
