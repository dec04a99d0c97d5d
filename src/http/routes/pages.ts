import * as z from 'zod';
import { Refusal } from '../../base/errors.js';
import { accountPage } from '../../pages/account.js';
import { consolePage } from '../../pages/console.js';
import { continuePage, forgotPage, loginPage, signupPage } from '../../pages/entry.js';
import { sendPage, type Page } from '../../pages/layout.js';
import { safeReturn } from '../return-to.js';
import { returnTo, route, type Route } from '../route.js';

/** Pages hold no data. Their scripts call the API, whose guards decide what anyone sees. */
const pageRoute = (path: string, page: Page, { always = false } = {}): Route =>
  route({
    method: 'get',
    path,
    summary: `The page "${page.title}"`,
    guard: 'anyone',
    query: z.object({ returnTo }),
    sends: ['text/html'],
    errors: ['not_found'],
    handle({ context: { settings }, query, res }) {
      if (!settings.PAGES && !always) throw new Refusal('not_found');
      sendPage(res, settings, page, query.returnTo ? safeReturn(settings, query.returnTo) : undefined);
    },
  });

export const pageRoutes = [
  pageRoute('/account', accountPage),
  pageRoute('/account/login', loginPage),
  pageRoute('/account/signup', signupPage),
  pageRoute('/account/forgot', forgotPage),
  pageRoute('/account/continue', continuePage, { always: true }),
  pageRoute('/console', consolePage),
];
