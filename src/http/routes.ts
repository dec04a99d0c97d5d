import type { Route } from './route.js';
import { accountRoutes } from './routes/account.js';
import { healthRoutes } from './routes/health.js';
import { sessionRoutes } from './routes/session.js';
import { signupRoutes } from './routes/signup.js';

/** Express tries them in order, so the busiest come first. */
export const ROUTES: Route[] = [...sessionRoutes, ...signupRoutes, ...accountRoutes, ...healthRoutes];
