import { Profile, profileOf } from '../../accounts/profile.js';
import { accountOf } from '../../sessions/authenticate.js';
import { route } from '../route.js';

export const accountRoutes = [
  route({
    method: 'get',
    path: '/auth/account',
    summary: 'Read your account',
    guard: 'member',
    answer: Profile,
    handle: async ({ context, caller }) => profileOf(await accountOf(context, caller)),
  }),
];
