// A login that takes several requests is tied to its browser by a cookie, so that no challenge has to go in a URL.
import type { Request, Response } from 'express';
import { Refusal } from '../base/errors.js';
import { MINUTE } from '../base/time.js';
import type { Settings } from '../settings/settings.js';
import { cookiesNamed, setCookie } from './cookie.js';

/** The prefix stops a sibling domain from planting one. */
const nameOf = ({ WEB_PROTOCOL }: Settings): string => `${WEB_PROTOCOL === 'https' ? '__Host-' : ''}postern-step`;

export function keepChallenge(res: Response, settings: Settings, challenge: string): void {
  // Lax whatever the refresh cookie is: it must come back with the redirect from a provider.
  setCookie(res, settings, { name: nameOf(settings), value: challenge, lifetime: 15 * MINUTE, sameSite: 'lax' });
}

/** From the body, or else the cookie. What came by cookie is never answered with a token in the body. */
export function challengeOf(
  req: Request,
  settings: Settings,
  body: { challenge?: string | null; refreshIn?: string | null } = {},
): string {
  const challenge = body.challenge ?? (body.refreshIn !== 'body' && cookiesNamed(req, nameOf(settings))[0]);
  if (typeof challenge !== 'string') throw new Refusal('invalid_challenge');
  return challenge;
}
