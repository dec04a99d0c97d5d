import * as z from 'zod';
import { acceptInvitation, INVITATION } from '../../members/invitations.js';
import { activate, activateWithPassword, findSignup, signUp } from '../../members/signup.js';
import { newEmail } from '../../names/email.js';
import { newUsername } from '../../names/username.js';
import { ACCEPT_INVITATION, CONFIRM_SIGNUP, donePage, formPage } from '../../pages/landing.js';
import { sendPage } from '../../pages/layout.js';
import { anyPassword, newPassword } from '../../passwords/rules.js';
import { actsOnVisit } from '../links.js';
import { Message, route, token } from '../route.js';

const CONFIRMED = { message: 'Your account is confirmed. You can log in now.' };
const NewMember = z.object({ username: newUsername, password: newPassword, contact: z.boolean().nullish() });

export const signupRoutes = [
  route({
    method: 'post',
    path: '/auth/signup',
    summary: 'Sign up. The answer is the same whether or not the address has an account',
    guard: 'anyone',
    body: z.object({ email: newEmail, ...NewMember.shape }),
    answer: Message,
    errors: ['username_taken', 'signups_closed', 'rate_limited'],
    async handle({ context, body, client }) {
      await signUp(context, { ...body, contact: body.contact ?? false }, client);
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
    errors: ['invalid_link', 'username_taken', 'email_taken', 'banned'],
    landing: CONFIRM_SIGNUP,
    async handle({ context, query, client, req, res }) {
      const ticket = await findSignup(context, query.token);
      if (actsOnVisit(context, req)) return activate(context, ticket, client).then(() => CONFIRMED);
      const form = formPage(CONFIRM_SIGNUP, { ...query, username: ticket.data.username });
      sendPage(res, context.settings, ticket.spent ? donePage(CONFIRMED.message) : form);
    },
  }),
  route({
    method: 'post',
    path: '/auth/validation',
    summary: "Confirm a signup with the mailed token and the signup's password",
    guard: 'anyone',
    body: z.object({ token, password: anyPassword }),
    answer: Message,
    errors: ['invalid_link', 'invalid_credentials', 'rate_limited', 'username_taken', 'email_taken', 'banned'],
    landing: CONFIRM_SIGNUP,
    async handle({ context, body, client }) {
      await activateWithPassword(context, await findSignup(context, body.token), body.password, client);
      return CONFIRMED;
    },
  }),
  route({
    method: 'get',
    path: '/auth/invitation',
    summary: 'The link in an invitation: a page that asks for a username and a password',
    guard: 'anyone',
    query: z.object({ token }),
    errors: ['invalid_link'],
    landing: ACCEPT_INVITATION,
    async handle({ context, query, res }) {
      const { data } = await INVITATION.open(context, query.token);
      sendPage(res, context.settings, formPage(ACCEPT_INVITATION, { ...query, ...data }));
    },
  }),
  route({
    method: 'post',
    path: '/auth/invitation',
    summary: 'Accept an invitation',
    guard: 'anyone',
    body: NewMember.extend({ token }),
    answer: Message,
    errors: ['invalid_link', 'username_taken', 'email_taken', 'banned'],
    landing: ACCEPT_INVITATION,
    async handle({ context, body, client }) {
      await acceptInvitation(context, body.token, { ...body, contact: body.contact ?? false }, client);
      return CONFIRMED;
    },
  }),
];
