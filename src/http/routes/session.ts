import * as z from 'zod';
import { Refusal } from '../../base/errors.js';
import { logOut } from '../../sessions/end.js';
import { refresh } from '../../sessions/refresh.js';
import { clearRefreshCookie, refreshCookies } from '../cookie.js';
import { handOver, TokenAnswer } from '../hand-over.js';
import { Message, route, type Route } from '../route.js';

const TokenBody = z.object({ token: z.string().nullish() });

const logout = (method: Route['method']): Route =>
  route({
    method,
    path: '/auth/logout',
    summary: 'End this session',
    guard: 'cookie',
    body: TokenBody,
    answer: Message,
    async handle({ context, body, client, req, res }) {
      await logOut(context, body.token ? [body.token] : refreshCookies(req, context.settings), client);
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
      const tokens = body.token ? [body.token] : refreshCookies(req, context.settings);
      if (!tokens.length) throw new Refusal('no_refresh_token');
      return handOver(context, res, await refresh(context, tokens, client), body.token ? 'body' : 'cookie');
    },
  }),
  logout('delete'),
  logout('post'),
];
