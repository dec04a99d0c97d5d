import type { Response } from 'express';
import * as z from 'zod';
import type { Context } from '../../base/context.js';
import { Refusal } from '../../base/errors.js';
import type { Tokens } from '../../sessions/access-tokens.js';
import { logOut } from '../../sessions/end.js';
import { refresh } from '../../sessions/refresh.js';
import { clearRefreshCookie, refreshCookies, setRefreshCookie } from '../cookie.js';
import { Message, route, type Route } from '../route.js';

export const TokenAnswer = z.object({
  accessToken: z.string(),
  expiresIn: z.int(),
  refreshToken: z.string().optional(),
});
const TokenBody = z.object({ token: z.string().nullish() });

/** The refresh token goes one way only: a script never sees one that lives in the cookie. */
export function handOver(
  { settings }: Context,
  res: Response,
  tokens: Tokens,
  place?: 'cookie' | 'body' | null,
): z.infer<typeof TokenAnswer> {
  if (place === 'body') return tokens;
  setRefreshCookie(res, settings, tokens.refreshToken);
  return { accessToken: tokens.accessToken, expiresIn: tokens.expiresIn };
}

const logout = (method: Route['method']): Route =>
  route({
    method,
    path: '/auth/logout',
    summary: 'End this session',
    guard: 'cookie',
    body: TokenBody,
    answer: Message,
    async handle({ context, body, client, req, res }) {
      await logOut(context, body.token ? [body.token] : refreshCookies(req), client);
      if (!body.token) clearRefreshCookie(res, context.settings);
      return { message: 'You are logged out.' };
    },
  });

export const sessionRoutes = [
  route({
    method: 'post',
    path: '/auth/token',
    summary: 'Trade the refresh token for a new one and an access token',
    guard: 'cookie',
    body: TokenBody,
    answer: TokenAnswer,
    errors: ['no_refresh_token', 'session_ended', 'banned'],
    quiet: true,
    async handle({ context, body, client, req, res }) {
      const tokens = body.token ? [body.token] : refreshCookies(req);
      if (!tokens.length) throw new Refusal('no_refresh_token');
      return handOver(context, res, await refresh(context, tokens, client), body.token ? 'body' : 'cookie');
    },
  }),
  logout('delete'),
  logout('post'),
];
