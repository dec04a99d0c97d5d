import type { Route } from './route.js';
import { accountRoutes } from './routes/account.js';
import { caseworkRoutes } from './routes/casework.js';
import { deviceFlowRoutes } from './routes/device-flow.js';
import { deviceRoutes } from './routes/devices.js';
import { factorRoutes } from './routes/factors.js';
import { guestRoutes } from './routes/guests.js';
import { healthRoutes } from './routes/health.js';
import { keyRoutes } from './routes/keys.js';
import { loginRoutes } from './routes/login.js';
import { moderationRoutes } from './routes/moderation.js';
import { pageRoutes } from './routes/pages.js';
import { platformRoutes } from './routes/platforms.js';
import { playerRoutes } from './routes/players.js';
import { recoveryRoutes } from './routes/recovery.js';
import { referenceRoutes } from './routes/reference.js';
import { reportRoutes } from './routes/reports.js';
import { sessionRoutes } from './routes/session.js';
import { siblingRoutes } from './routes/siblings.js';
import { signupRoutes } from './routes/signup.js';
import { siteRoutes } from './routes/site.js';
import { socialRoutes } from './routes/social.js';

/** By the heading that they have in the API's documentation. */
const ROUTE_GROUPS: Record<string, Route[]> = {
  Sessions: [...sessionRoutes, ...deviceRoutes],
  Login: loginRoutes,
  Signup: signupRoutes,
  Account: accountRoutes,
  'Guests, devices and platforms': [...guestRoutes, ...deviceFlowRoutes, ...platformRoutes],
  Recovery: recoveryRoutes,
  'Authenticator apps and passkeys': factorRoutes,
  'Social login': socialRoutes,
  Moderation: [...playerRoutes, ...caseworkRoutes, ...moderationRoutes],
  Administration: [...siteRoutes, ...keyRoutes, ...reportRoutes],
  Pages: pageRoutes,
  'Sibling services': siblingRoutes,
  Operations: [...healthRoutes, ...referenceRoutes(() => ROUTE_GROUPS)],
};

export const ROUTES = Object.values(ROUTE_GROUPS).flat();
