// The other sites that people can log in with.
import * as z from 'zod';
import type { Settings } from '../settings/settings.js';

/** Whom a provider vouches for. */
export interface Visitor {
  subject: string;
  email?: string;
  /** The provider vouches that the address is theirs. */
  verified?: boolean;
}

export interface Provider {
  /** As in our URLs. */
  name: string;
  label: string;
  issuer: string;
  clientId: string;
  clientSecret: string;
  clientAuth?: 'client_secret_basic' | 'client_secret_post';
  scopes?: string[];
  /** Added to the request that the browser leaves with. An empty one takes a default away. */
  parameters?: Record<string, string>;
  /** For a provider that speaks plain OAuth 2. Any other is discovered from its issuer, as OpenID Connect. */
  oauth?: {
    authorize: string;
    token: string;
    identify(get: (url: string) => Promise<unknown>): Promise<Visitor>;
  };
}

const DiscordUser = z.object({ id: z.string(), email: z.string().nullish(), verified: z.boolean().optional() });
const GitHubEmails = z.array(z.object({ email: z.string(), primary: z.boolean(), verified: z.boolean() }));

const PRESETS = {
  DISCORD: {
    label: 'Discord',
    issuer: 'https://discord.com',
    scopes: ['identify', 'email'],
    // Its prompt knows only "consent" and "none". The first lets people switch accounts too.
    parameters: { prompt: 'consent' },
    oauth: {
      authorize: 'https://discord.com/oauth2/authorize',
      token: 'https://discord.com/api/oauth2/token',

      async identify(get) {
        const { id, email, verified } = DiscordUser.parse(await get('https://discord.com/api/v10/users/@me'));
        return { subject: id, email: email ?? undefined, verified };
      },
    },
  },
  GOOGLE: { label: 'Google', issuer: 'https://accounts.google.com', clientAuth: 'client_secret_post' },
  GITHUB: {
    label: 'GitHub',
    issuer: 'https://github.com/login/oauth',
    scopes: ['user:email'],
    oauth: {
      authorize: 'https://github.com/login/oauth/authorize',
      token: 'https://github.com/login/oauth/access_token',

      async identify(get) {
        // The profile's own address is whichever the user made public, and its login name can change hands.
        const { id } = z.object({ id: z.number() }).parse(await get('https://api.github.com/user'));
        const emails = GitHubEmails.parse(await get('https://api.github.com/user/emails?per_page=100'));
        const { email, verified } = emails.find(({ primary }) => primary) ?? {};
        return { subject: String(id), email, verified };
      },
    },
  },
} satisfies Record<string, Omit<Provider, 'name' | 'clientId' | 'clientSecret'>>;

export function providersOf(settings: Settings): Provider[] {
  const presets = (Object.keys(PRESETS) as (keyof typeof PRESETS)[]).flatMap((key) => {
    const [clientId, clientSecret] = [settings[`${key}_CLIENT_ID`], settings[`${key}_CLIENT_SECRET`]];
    return clientId && clientSecret ? { ...PRESETS[key], name: key.toLowerCase(), clientId, clientSecret } : [];
  });
  return [
    ...presets,
    ...settings.OIDC_PROVIDERS.map((provider) => ({ ...provider, label: provider.label ?? provider.name })),
  ];
}

/** A provider may have been switched off since someone linked it. */
export const labelOf = (settings: Settings, provider: string): string =>
  providersOf(settings).find(({ name }) => name === provider)?.label ?? provider;

/** The `error` that a provider sends back when its Cancel is pressed. The second is Apple's. */
export const isCancellation = (error: string | null): boolean =>
  error === 'access_denied' || error === 'user_cancelled_authorize';
