import * as z from 'zod';
import { ownerOfReset, requestRecovery, resetPassword } from '../../members/recovery.js';
import { ownerOfUndo, takeBack } from '../../members/undo.js';
import { anyAddress } from '../../names/email.js';
import { formPage, RESET_PASSWORD, TAKE_BACK } from '../../pages/landing.js';
import { sendPage } from '../../pages/layout.js';
import { newPassword } from '../../passwords/rules.js';
import { publicLink } from '../../settings/urls.js';
import { returnForLink } from '../return-to.js';
import { Message, returnTo, route, token } from '../route.js';

const done = (removed: string): { message: string } => ({
  message: `Your password is set. You can log in now. ${removed}`.trim(),
});

export const recoveryRoutes = [
  route({
    method: 'post',
    path: '/auth/recover',
    summary: 'Ask for a reset link. The answer is the same for any address',
    guard: 'anyone',
    body: z.object({ email: anyAddress, returnTo }),
    answer: Message,
    errors: ['rate_limited'],
    async handle(call) {
      await requestRecovery(call.context, call.body.email, returnForLink(call, call.body.returnTo), call.client);
      return { message: 'If that address has an account, a link is on its way.' };
    },
  }),
  route({
    method: 'get',
    path: '/auth/reset',
    summary: "The link in the recovery mail. Spends nothing, and leads to the app's page or ours",
    guard: 'anyone',
    query: z.object({ token }),
    sends: ['redirect'],
    errors: ['invalid_link'],
    landing: RESET_PASSWORD,
    async handle({ context, query: { token }, res }) {
      const { WEB_PROTOCOL, WEB_RESET_ADDRESS: page } = context.settings;
      const { email } = await ownerOfReset(context, token);
      if (!page) return res.redirect(publicLink(context.settings, '/account/reset', { token }));
      res.redirect(
        `${WEB_PROTOCOL}://${page}${page.includes('?') ? '&' : '?'}${new URLSearchParams({ email: email ?? '', token }).toString()}`,
      );
    },
  }),
  route({
    method: 'get',
    path: '/account/reset',
    summary: 'Our own page for choosing a new password',
    guard: 'anyone',
    query: z.object({ token }),
    errors: ['invalid_link'],
    landing: RESET_PASSWORD,
    async handle({ context, query, res }) {
      const { username } = await ownerOfReset(context, query.token);
      sendPage(res, context.settings, formPage(RESET_PASSWORD, { ...query, username }));
    },
  }),
  route({
    method: 'patch',
    path: '/auth/reset',
    summary: 'Set a new password with the mailed token. Works once, and ends all sessions',
    guard: 'anyone',
    // An app that does not re-encode its query lets an address such as a&token=b@example.com add a token before ours.
    query: z.object({ token: z.preprocess((given) => [given].flat().at(-1), token) }),
    body: z.object({ password: newPassword }),
    answer: Message,
    errors: ['invalid_link'],
    handle: ({ context, query, body, client }) => resetPassword(context, query.token, body.password, client).then(done),
  }),
  route({
    method: 'post',
    path: '/auth/reset',
    summary: 'The same with the token in the body, as a form sends it',
    guard: 'anyone',
    body: z.object({ token, password: newPassword }),
    answer: Message,
    errors: ['invalid_link'],
    landing: RESET_PASSWORD,
    handle: ({ context, body, client }) => resetPassword(context, body.token, body.password, client).then(done),
  }),
  route({
    method: 'get',
    path: '/auth/undo',
    summary: 'The link in the notice of a new address or way in: a page that spends nothing',
    guard: 'anyone',
    query: z.object({ token }),
    errors: ['invalid_link', 'email_taken'],
    landing: TAKE_BACK,
    async handle({ context, query, res }) {
      sendPage(res, context.settings, formPage(TAKE_BACK, { ...query, ...(await ownerOfUndo(context, query.token)) }));
    },
  }),
  route({
    method: 'post',
    path: '/auth/undo',
    summary: 'Undo that change and all later ones, set a new password, and end all sessions',
    guard: 'anyone',
    body: z.object({ token, password: newPassword }),
    answer: Message,
    errors: ['invalid_link', 'email_taken'],
    landing: TAKE_BACK,
    handle: ({ context, body, client }) => takeBack(context, body.token, body.password, client).then(done),
  }),
];
