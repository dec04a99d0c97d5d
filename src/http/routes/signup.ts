import { z } from 'zod';
import { newEmail, newUsername } from '../../accounts/identity.js';
import { anyPassword, newPassword } from '../../accounts/passwords.js';
import { activate, activateWithPassword, findSignup, signUp } from '../../accounts/signup.js';
import { Refusal } from '../../errors.js';
import { confirmSignupPage, donePage } from '../../pages/landing.js';
import { sendPage } from '../../pages/layout.js';
import { refuse, wantsPage } from '../answers.js';
import { actsOnVisit } from '../links.js';
import { Message, route, token } from '../route.js';

const CONFIRMED = 'Your account is confirmed. You can log in now.';

export const signupRoutes = [
  route({
    method: 'post',
    path: '/auth/signup',
    summary: 'Sign up. The answer is the same whether or not the address has an account',
    guard: 'anyone',
    body: z.object({ email: newEmail, username: newUsername, password: newPassword, contact: z.boolean().nullish() }),
    answer: Message,
    errors: ['username_taken'],
    async handle({ context, body }) {
      await signUp(context, { ...body, contact: body.contact ?? false });
      return { message: 'Check your mail for a link to confirm your account.' };
    },
  }),
  route({
    method: 'get',
    path: '/auth/validation',
    summary: 'The link in the signup mail. A page for browsers; outside production it confirms at once for others',
    guard: 'anyone',
    query: z.object({ token }),
    answer: Message,
    sends: ['text/html'],
    errors: ['invalid_link', 'username_taken', 'email_taken'],
    landing: true,
    async handle({ context, query, client, req, res }) {
      const ticket = await findSignup(context, query.token);
      if (!actsOnVisit(context, req)) {
        const page = ticket.spent ? donePage(CONFIRMED) : confirmSignupPage(ticket.data.username, query.token);
        return sendPage(res, context.settings, page);
      }
      await activate(context, ticket, client);
      return { message: CONFIRMED };
    },
  }),
  route({
    method: 'post',
    path: '/auth/validation',
    summary: "Confirm a signup with the mailed token and the signup's password",
    guard: 'anyone',
    body: z.object({ token, password: anyPassword }),
    answer: Message,
    sends: ['text/html'],
    errors: ['invalid_link', 'invalid_credentials', 'username_taken', 'email_taken'],
    landing: true,
    async handle({ context, body, client, req, res }) {
      const ticket = await findSignup(context, body.token);
      try {
        await activateWithPassword(context, ticket, body.password, client);
      } catch (error) {
        if (!(error instanceof Refusal && error.details.fields && wantsPage(req))) throw error;
        refuse(res, error);
        return sendPage(res, context.settings, confirmSignupPage(ticket.data.username, body.token, error.message));
      }
      return wantsPage(req) ? sendPage(res, context.settings, donePage(CONFIRMED)) : { message: CONFIRMED };
    },
  }),
];
