// The round trip to a provider, through openid-client.
import * as oidc from 'openid-client';
import type { Context } from '../base/context.js';
import { messageOf, Refusal } from '../base/errors.js';
import { SECOND } from '../base/time.js';
import { publicUrl } from '../settings/urls.js';
import type { Provider, Visitor } from './providers.js';

/** What the browser keeps, sealed, while it is away. */
export interface Checks {
  state: string;
  nonce: string;
  verifier: string;
}

const configurations = new WeakMap<Context, Map<string, oidc.Configuration>>();

async function configure({ issuer, clientId, clientSecret, oauth }: Provider): Promise<oidc.Configuration> {
  if (oauth)
    return new oidc.Configuration(
      { issuer, authorization_endpoint: oauth.authorize, token_endpoint: oauth.token },
      clientId,
      clientSecret,
    );
  // The settings allow http only on loopback.
  const execute = [
    oidc.enableNonRepudiationChecks,
    ...(issuer.startsWith('http:') ? [oidc.allowInsecureRequests] : []),
  ];
  const authenticate: oidc.ClientAuth = (server, ...rest) => {
    const takesBasic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
    // Google documents the secret as a form field. For others, Basic is the default that OpenID Connect sets.
    (takesBasic && issuer !== 'https://accounts.google.com' ? oidc.ClientSecretBasic : oidc.ClientSecretPost)(
      clientSecret,
    )(server, ...rest);
  };
  return oidc.discovery(new URL(issuer), clientId, clientSecret, authenticate, { execute, timeout: 10 });
}

async function talkTo<T>(
  context: Context,
  provider: Provider,
  work: (configuration: oidc.Configuration) => T | Promise<T>,
): Promise<T> {
  const known = configurations.get(context) ?? new Map<string, oidc.Configuration>();
  configurations.set(context, known);
  try {
    if (!known.has(provider.name)) known.set(provider.name, await configure(provider));
    return await work(known.get(provider.name) as oidc.Configuration);
  } catch (error) {
    if (error instanceof oidc.AuthorizationResponseError)
      throw new Refusal('social_failed', { message: `${provider.label} did not log you in.` });
    // Only its words: the error itself holds the provider's answer, tokens and all.
    const reason = error instanceof oidc.ResponseBodyError ? error.error : messageOf(error);
    context.log.warn({ provider: provider.name, reason }, 'A social login failed');
    throw new Refusal('social_failed');
  }
}

const callbackOf = ({ settings }: Context, { name }: Provider): string =>
  `${publicUrl(settings)}/auth/social/${name}/callback`;

export const depart = (context: Context, provider: Provider): Promise<{ url: string; checks: Checks }> =>
  talkTo(context, provider, async (configuration) => {
    const checks = { state: oidc.randomState(), nonce: oidc.randomNonce(), verifier: oidc.randomPKCECodeVerifier() };
    const url = oidc.buildAuthorizationUrl(configuration, {
      redirect_uri: callbackOf(context, provider),
      state: checks.state,
      code_challenge: await oidc.calculatePKCECodeChallenge(checks.verifier),
      code_challenge_method: 'S256',
      ...(provider.oauth ? { scope: provider.oauth.scope } : { scope: 'openid email', nonce: checks.nonce }),
    });
    return { url: url.href, checks };
  });

async function getJson(url: string, accessToken: string): Promise<unknown> {
  const headers = { Authorization: `Bearer ${accessToken}`, Accept: 'application/json', 'User-Agent': 'Postern' };
  const response = await fetch(url, { headers, redirect: 'error', signal: AbortSignal.timeout(10 * SECOND) });
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return response.json();
}

/** `query` is what the provider sent the browser back with. */
export const arrive = (context: Context, provider: Provider, checks: Checks, query: string): Promise<Visitor> =>
  talkTo(context, provider, async (configuration) => {
    const expected = {
      expectedState: checks.state,
      pkceCodeVerifier: checks.verifier,
      ...(!provider.oauth && { expectedNonce: checks.nonce }),
    };
    const tokens = await oidc.authorizationCodeGrant(
      configuration,
      new URL(`${callbackOf(context, provider)}?${query}`),
      expected,
    );
    if (provider.oauth) return provider.oauth.identify((url) => getJson(url, tokens.access_token));
    const claims = tokens.claims() as oidc.IDToken;
    const { email, email_verified } =
      claims.email || !configuration.serverMetadata().userinfo_endpoint
        ? claims
        : await oidc.fetchUserInfo(configuration, tokens.access_token, claims.sub);
    return {
      subject: claims.sub,
      email: (email_verified === true || email_verified === 'true') && typeof email === 'string' ? email : undefined,
    };
  });
