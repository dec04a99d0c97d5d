import type { Request, Response } from 'express';
import { toSeconds } from '../base/time.js';
import { sameSiteOf, type Settings } from '../settings/settings.js';

const MOST_COOKIES = 5;
const SAME_SITE = { lax: 'Lax', strict: 'Strict', none: 'None' };

/** cookie-parser keeps only the first of a name, and a browser holds several after a change of domain or path. */
export function refreshCookies({ headers }: Request): string[] {
  const values = [...(headers.cookie ?? '').matchAll(/(?:^|;)\s*refreshToken="?([^;"\s]+)/g)];
  return values.slice(0, MOST_COOKIES).map((match) => match[1] as string);
}

function write(res: Response, settings: Settings, value: string, maxAge: number): void {
  const secure = settings.WEB_PROTOCOL === 'https';
  const sameSite = SAME_SITE[sameSiteOf(settings)];
  const scope = `${secure ? '; Secure' : ''}${settings.COOKIE_DOMAIN ? `; Domain=${settings.COOKIE_DOMAIN}` : ''}`;
  res.appendHeader(
    'Set-Cookie',
    `refreshToken=${value}; Max-Age=${maxAge}; Path=/; HttpOnly; SameSite=${sameSite}${scope}`,
  );
}

export const setRefreshCookie = (res: Response, settings: Settings, token: string): void =>
  write(res, settings, token, toSeconds(settings.REFRESH_TOKEN_TTL));

export const clearRefreshCookie = (res: Response, settings: Settings): void => write(res, settings, '', 0);
