import type { Route } from './route.js';
import { accountRoutes } from './routes/account.js';
import { deviceRoutes } from './routes/devices.js';
import { healthRoutes } from './routes/health.js';
import { moderationRoutes } from './routes/moderation.js';
import { recoveryRoutes } from './routes/recovery.js';
import { referenceRoutes } from './routes/reference.js';
import { sessionRoutes } from './routes/session.js';
import { siblingRoutes } from './routes/siblings.js';
import { signupRoutes } from './routes/signup.js';
import { siteRoutes } from './routes/site.js';

/** By the heading that they have in the API's documentation. Express tries them in order, so the busiest come first. */
export const ROUTE_GROUPS: Record<string, Route[]> = {
  Sessions: [...sessionRoutes, ...deviceRoutes],
  Signup: signupRoutes,
  Account: accountRoutes,
  Recovery: recoveryRoutes,
  Moderation: moderationRoutes,
  Administration: siteRoutes,
  'Sibling services': siblingRoutes,
  Operations: [...healthRoutes, ...referenceRoutes(() => ROUTE_GROUPS)],
};

export const ROUTES = Object.values(ROUTE_GROUPS).flat();
