// For sibling services: checks Postern's access tokens with no network call per request.
import { createSecretKey, type KeyObject } from 'node:crypto';
import jwt from 'jsonwebtoken';
import { bearerOf } from './bearer.js';
import type { VerifiedClaims as Claims } from './claims.js';
import { Follower } from './follower.js';

export type { Claims };

export interface VerifierOptions {
  /** SECRET_ACCESS, for HS256 tokens. */
  secret?: string;
  /** Still accepted while the secret is being replaced. */
  previousSecret?: string;
  /** Postern's address, for revocations and ES256 keys. */
  url?: string;
  /** Refuse every token while revocations cannot be read. By default, verifying goes on. */
  failClosed?: boolean;
  /** Called when the verifier becomes stale, and when it has caught up. By default, a process warning. */
  onStale?: (stale: boolean, cause?: unknown) => void;
  /** Milliseconds since 1970, for tests that move time. */
  clock?: () => number;
}

export type Middleware = (
  req: { headers: Record<string, string | string[] | undefined>; user?: unknown },
  res: { statusCode: number; setHeader(name: string, value: string): unknown; end(body: string): unknown },
  next: (error?: unknown) => void,
) => void;

export interface Verifier {
  /** Rejects with an error whose `code` is `invalid_token`, or `unavailable` when it cannot tell. */
  verify: (token: string) => Promise<Claims>;
  /** Express middleware that sets `req.user`, or answers 401, 403 or 503. An admin passes as a mod. */
  requireUser: (options?: { role?: 'mod' | 'admin' }) => UserGuard;
  /** True while revocations have not been read for five seconds. */
  readonly stale: boolean;
  close: () => void;
}

/* eslint-disable @typescript-eslint/no-namespace, @typescript-eslint/no-empty-object-type -- How Express is extended. */
declare global {
  namespace Express {
    interface User extends Claims {}
    interface Request {
      user?: User;
    }
  }
}
/* eslint-enable */

/** What `requireUser` gives. The mark exists only in types. */
type UserGuard = Middleware & { readonly 'postern.setsUser': true };

/* eslint-disable @typescript-eslint/ban-ts-comment -- These names exist only where Express's types are installed. */
// Handlers that follow requireUser() in a route have a user. Everywhere else it stays optional, as Passport needs.
declare module 'express-serve-static-core' {
  interface IRouterMatcher<T> {
    /** @ts-ignore */
    <Path extends string>(path: Path, guard: UserGuard, ...rest: Behind<RequestHandler<RouteParameters<Path>>>[]): T;
    /** @ts-ignore */
    <Path extends string>(
      path: Path,
      first: RequestHandler,
      guard: UserGuard,
      ...rest: Behind<RequestHandler<RouteParameters<Path>>>[]
    ): T;
  }
}
/* eslint-enable */

type Behind<Handler> = Handler extends (req: infer Req, res: infer Res, next: infer Next) => unknown
  ? (req: Req & { user: Express.User }, res: Res, next: Next) => unknown
  : never;

const SKEW_SECONDS = 5;
const STATUS = { invalid_token: 401, forbidden: 403, unavailable: 503 };
type Failure = Error & { code: keyof typeof STATUS };

const failure = (code: Failure['code'], message: string): Failure => Object.assign(new Error(message), { code });

function warn(stale: boolean, cause?: unknown): void {
  if (stale)
    process.emitWarning(`Postern's revocations cannot be read, so bans and logouts go unseen: ${String(cause)}`);
}

function headerOf(token: string): { alg?: unknown; kid?: unknown } {
  try {
    return { ...(JSON.parse(Buffer.from(token.slice(0, token.indexOf('.')), 'base64url').toString()) as object) };
  } catch {
    return {};
  }
}

function refuse(res: Parameters<Middleware>[1], { code, message }: Failure): void {
  res.statusCode = STATUS[code];
  if (code === 'invalid_token') res.setHeader('WWW-Authenticate', 'Bearer error="invalid_token"');
  if (code === 'unavailable') res.setHeader('Retry-After', '2');
  res.setHeader('Content-Type', 'application/json');
  res.end(JSON.stringify({ code, message }));
}

export function createVerifier(options: VerifierOptions): Verifier {
  const { secret, previousSecret, url, failClosed, onStale = warn, clock = Date.now } = options;
  if (!secret && !url) throw new TypeError('createVerifier needs a secret, a url, or both');
  if (url && !/^https?:\/\//i.test(url)) throw new TypeError('The url must start with http:// or https://');
  // Made once: given a string, jsonwebtoken takes forty times as long.
  const secrets = [secret, previousSecret].flatMap((text) => (text ? createSecretKey(text, 'utf8') : []));
  const follower = url ? new Follower(url.replace(/\/+$/, ''), clock, onStale) : undefined;

  /** Each key has one algorithm, whatever the token says, so a public key is never taken for a secret. */
  function claimsUnder(keys: KeyObject[], token: string): Claims | undefined {
    for (const key of keys) {
      try {
        const algorithms: jwt.Algorithm[] = [key.type === 'secret' ? 'HS256' : 'ES256'];
        return jwt.verify(token, key, {
          algorithms,
          issuer: 'auth',
          clockTolerance: SKEW_SECONDS,
          clockTimestamp: clock() / 1000,
        }) as Claims;
      } catch {
        // The next key may be the one.
      }
    }
    return undefined;
  }

  function claimsOf(token: string): Claims | undefined {
    const bySecret = claimsUnder(secrets, token);
    if (bySecret || !follower) return bySecret;
    const { alg, kid } = headerOf(token);
    const key = follower.keys.get(kid as string);
    if (key) return claimsUnder([key], token);
    if (alg === 'ES256') follower.keysWanted = true;
    if (alg === 'ES256' && follower.stale) throw failure('unavailable', "Postern's keys cannot be read.");
    if (alg === 'HS256' && !secret)
      throw failure('invalid_token', 'The token is HS256, and this verifier has no secret.');
    return undefined;
  }

  const isRevoked = ({ sid, admin, mod }: Claims, feed: Follower): boolean =>
    feed.isRevoked(`${sid}`) || (admin && feed.isRevoked(`${sid}:admin`)) || (mod && feed.isRevoked(`${sid}:mod`));

  async function verify(token: string): Promise<Claims> {
    if (follower?.catchingUp) await follower.catchUp();
    const claims = claimsOf(token);
    // A hook token has the same signature, and names no account.
    if (!claims || !Number.isSafeInteger(claims.index) || !claims.exp)
      throw failure('invalid_token', 'The access token is missing, invalid or expired.');
    if (follower && isRevoked(claims, follower)) throw failure('invalid_token', 'The access token is revoked.');
    if (failClosed && follower?.stale) throw failure('unavailable', 'Logins cannot be checked at the moment.');
    return claims;
  }

  function requireUser({ role }: { role?: 'mod' | 'admin' } = {}): Middleware {
    if (role !== undefined && role !== 'mod' && role !== 'admin') throw new TypeError('The role must be mod or admin');
    return (req, res, next) => {
      const admit = (claims: Claims): void => {
        if (role && claims.admin !== true && claims[role] !== true)
          return refuse(res, failure('forbidden', 'You are not allowed to do that.'));
        req.user = claims;
        next();
      };
      verify(bearerOf(req.headers) ?? '')
        .then(admit, (error: Failure) => refuse(res, error))
        .catch(next);
    };
  }

  return {
    verify,
    requireUser: requireUser as Verifier['requireUser'],
    get stale() {
      return follower?.stale ?? false;
    },
    close: () => follower?.close(),
  };
}
