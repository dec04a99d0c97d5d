import * as z from 'zod';
import { line } from '../../base/shapes.js';
import { beginSocial, finishSocial, signUpNewcomer, unlink } from '../../factors/social.js';
import { newUsername } from '../../names/username.js';
import { SOCIAL_LOGIN } from '../../pages/landing.js';
import { publicLink } from '../../settings/urls.js';
import { setRefreshCookie } from '../cookie.js';
import { requireReturn } from '../return-to.js';
import { PROOF_ERRORS, Message, proofPassword, returnTo, route } from '../route.js';
import { challengeOf, keepChallenge } from '../steps.js';
import { LOGIN_ERRORS } from './login.js';
import { handOver, TokenAnswer } from './session.js';

const Provider = z.object({ provider: line(200) });

export const socialRoutes = [
  route({
    method: 'get',
    path: '/auth/social/:provider',
    summary: 'Send a browser here to log in with a provider. It ends at returnTo, with the refresh cookie set',
    guard: 'anyone',
    params: Provider,
    query: z.object({ returnTo }),
    sends: ['redirect'],
    errors: ['not_found', 'social_failed', 'rate_limited'],
    landing: SOCIAL_LOGIN,
    async handle({ context, params, query, client, res }) {
      const { url, challenge } = await beginSocial(
        context,
        params.provider,
        requireReturn(context.settings, query.returnTo),
        client,
      );
      keepChallenge(res, context.settings, challenge);
      res.redirect(url);
    },
  }),
  route({
    method: 'get',
    path: '/auth/social/:provider/callback',
    summary: 'The redirect address to register with the provider',
    guard: 'anyone',
    params: Provider,
    sends: ['redirect'],
    errors: [
      ...LOGIN_ERRORS,
      'not_found',
      'invalid_challenge',
      'invalid_code',
      'invalid_token',
      ...PROOF_ERRORS,
      'social_failed',
      'signups_closed',
      'email_taken',
      'already_added',
    ],
    landing: SOCIAL_LOGIN,
    async handle({ context, params, client, req, res }) {
      const { settings } = context;
      const arrival = await finishSocial(
        context,
        params.provider,
        challengeOf(req, settings),
        req.url.replace(/^[^?]*\??/, ''),
        client,
      );
      if (arrival.step) {
        keepChallenge(res, settings, arrival.challenge);
        return res.redirect(
          publicLink(settings, '/account/continue', { step: arrival.step, returnTo: arrival.returnTo }),
        );
      }
      if (arrival.tokens) setRefreshCookie(res, settings, arrival.tokens.refreshToken);
      res.redirect(arrival.returnTo);
    },
  }),
  route({
    method: 'post',
    path: '/auth/social/signup',
    summary: 'A newcomer from a provider picks a username. Our own page calls this',
    guard: 'cookie',
    body: z.object({ username: newUsername, contact: z.boolean().nullish() }),
    answer: TokenAnswer,
    errors: [...LOGIN_ERRORS, 'invalid_challenge', 'username_taken', 'email_taken', 'already_added'],
    async handle({ context, body: { username, contact }, client, req, res }) {
      const tokens = await signUpNewcomer(
        context,
        challengeOf(req, context.settings),
        { username, contact: contact ?? false },
        client,
      );
      return handOver(context, res, tokens);
    },
  }),
  route({
    method: 'post',
    path: '/auth/identities/:provider',
    summary: 'Start linking a provider to your account. Call it with cookies on, then send the browser to the url',
    guard: 'member',
    params: Provider,
    body: z.object({ password: proofPassword, returnTo }),
    answer: z.object({ url: z.string() }),
    errors: [...PROOF_ERRORS, 'not_found', 'social_failed'],
    async handle({ context, caller, client, params, body, res }) {
      const destination = requireReturn(context.settings, body.returnTo);
      const { url, challenge } = await beginSocial(context, params.provider, destination, client, {
        caller,
        client,
        password: body.password,
      });
      keepChallenge(res, context.settings, challenge);
      return { url };
    },
  }),
  route({
    method: 'delete',
    path: '/auth/identities/:provider',
    summary: 'Unlink a provider',
    guard: 'member',
    params: Provider,
    body: z.object({ password: proofPassword }),
    answer: Message,
    errors: [...PROOF_ERRORS, 'not_found', 'last_way_in'],
    async handle({ context, caller, client, params, body }) {
      await unlink(context, { caller, client, ...body }, params.provider);
      return { message: 'That login is unlinked.' };
    },
  }),
];
