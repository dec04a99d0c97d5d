import { Refusal } from '../../base/errors.js';
import { accountPage } from '../../pages/account.js';
import { consolePage } from '../../pages/console.js';
import { devicePage } from '../../pages/device.js';
import { continuePage, forgotPage, loginPage, signupPage } from '../../pages/entry.js';
import { faviconFor } from '../../pages/favicon.js';
import { type Page, sendPage, type Site } from '../../pages/layout.js';
import { peekAtSession } from '../../sessions/peek.js';
import type { Settings } from '../../settings/settings.js';
import { basePath } from '../../settings/urls.js';
import { sendText } from '../answers.js';
import { refreshCookies } from '../cookie.js';
import { leadBackTo } from '../return-to.js';
import { type Exchange, returnTo, route, type Route } from '../route.js';
import * as z from 'zod';

/** For "Continue as". The page must come up without the database too. */
async function visitorOf({ context, req }: Exchange): Promise<Site['visitor']> {
  return peekAtSession(context, refreshCookies(req, context.settings)).catch(() => undefined);
}

/** The pages name the first. A browser asks for the second by itself. */
const ICONS = ['/assets/icon.svg', '/favicon.ico'];

export function isServed({ PAGES, DEVICE_CLIENTS }: Settings, path: string): boolean {
  // Mailed links and providers lead there whatever the settings.
  if (['/account/continue', '/', ...ICONS].includes(path)) return true;
  return PAGES && (path !== '/device' || DEVICE_CLIENTS.length > 0);
}

/** Pages hold no data but their visitor's name. Their scripts call the API, whose guards decide what anyone sees. */
const pageRoute = (path: string, page: Page): Route =>
  route({
    method: 'get',
    path,
    summary: `The page "${page.title}"`,
    guard: 'anyone',
    query: z.object({ returnTo: returnTo.catch(undefined) }),
    sends: ['text/html'],
    errors: ['not_found'],
    async handle(call) {
      const {
        context: { settings },
        query,
        res,
      } = call;
      if (!isServed(settings, path)) throw new Refusal('not_found');
      leadBackTo(call, query.returnTo);
      sendPage(res, settings, page, page === loginPage || page === signupPage ? await visitorOf(call) : undefined);
    },
  });

export const pageRoutes = [
  pageRoute('/account', accountPage),
  pageRoute('/account/login', loginPage),
  pageRoute('/account/signup', signupPage),
  pageRoute('/account/forgot', forgotPage),
  pageRoute('/account/continue', continuePage),
  pageRoute('/device', devicePage),
  pageRoute('/console', consolePage),
  route({
    method: 'get',
    path: '/',
    summary: 'Leads to /account, or under PAGES=off to /docs',
    guard: 'anyone',
    sends: ['redirect'],
    handle: ({ context: { settings }, res }) =>
      res.redirect(`${basePath(settings)}${settings.PAGES ? '/account' : '/docs'}`),
  }),
  ...ICONS.map((path) =>
    route({
      method: 'get',
      path,
      summary: "The site's initial on its colour",
      guard: 'anyone',
      sends: ['image/svg+xml'],
      quiet: true,
      machine: true,
      handle: ({ context, res }) =>
        sendText(res.setHeader('Cache-Control', 'max-age=3600'), 'image/svg+xml', faviconFor(context.settings)),
    }),
  ),
];
