// The stored forms of a password: plain bcrypt, bcrypt of an HMAC, and argon2.
import { createHmac } from 'node:crypto';
import { codeOf } from '../base/errors.js';
import { offload } from './threads.js';

const PREHASHED = '$hmac';

/** OWASP's first choice for argon2id: 19 MiB, two passes. */
const ARGON2_COST = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };
export const ARGON2_KIND = '$argon2id$v=19$m=19456,t=2,p=1';

const isBcrypt = (kind: string): boolean => kind.startsWith('$2b$');
const bcryptCost = (kind: string): number => Number(kind.slice(4));
const argon2Work = (kind: string): number => Number(/m=(\d+)/.exec(kind)?.[1]) * Number(/t=(\d+)/.exec(kind)?.[1]);

export function isWeaker(kind: string, than: string): boolean {
  if (isBcrypt(than)) return isBcrypt(kind) && bcryptCost(kind) < bcryptCost(than);
  return !kind.startsWith('$argon2id$') || argon2Work(kind) < argon2Work(than);
}

/** Within about a second of work. */
export const isAffordable = (kind: string): boolean =>
  isBcrypt(kind) ? bcryptCost(kind) <= 14 : argon2Work(kind) <= 1024 * 1024;

/** A well-formed hash of that kind, which no password is known to match. */
export const decoyOf = (kind: string): string =>
  isBcrypt(kind) ? `${kind}$${'.'.repeat(53)}` : `${kind}$${'A'.repeat(22)}$${'A'.repeat(43)}`;

/** bcrypt reads 72 bytes, and repeats a short key with NUL between, so "a" and "a\0a" would be one password. */
const overflowsBcrypt = (password: string): boolean => Buffer.byteLength(password) >= 72 || password.includes('\0');

/** True for a hash made elsewhere, of which this password's end was never a part. */
export const isTruncated = (password: string, hash: string): boolean =>
  hash.startsWith('$2') && overflowsBcrypt(password);

/** Keyed by the salt, so that a leaked list of plain SHA-256 digests is no use against it. */
const prehash = (password: string, salt: string): string =>
  createHmac('sha256', salt).update(password).digest('base64');

const libraries: {
  bcrypt?: Promise<{ default: typeof import('bcrypt') }>;
  argon2?: Promise<typeof import('@node-rs/argon2')>;
} = {};
const loadBcrypt = async (): Promise<typeof import('bcrypt')> =>
  (await (libraries.bcrypt ??= import('bcrypt'))).default;
const loadArgon2 = (): Promise<typeof import('@node-rs/argon2')> => (libraries.argon2 ??= import('@node-rs/argon2'));

const bcryptOf = (text: string, salt: string): Promise<string> =>
  offload('bcrypt', 'hash', [text, salt], async () => (await loadBcrypt()).hash(text, salt));
const matchesBcrypt = (text: string, hash: string): Promise<boolean> =>
  offload('bcrypt', 'compare', [text, hash], async () => (await loadBcrypt()).compare(text, hash));

export async function makeHash(password: string, kind: string): Promise<string> {
  if (!isBcrypt(kind))
    return offload('@node-rs/argon2', 'hash', [password, ARGON2_COST], async () =>
      (await loadArgon2()).hash(password, ARGON2_COST),
    );
  const salt = (await loadBcrypt()).genSaltSync(bcryptCost(kind));
  return overflowsBcrypt(password)
    ? PREHASHED + (await bcryptOf(prehash(password, salt), salt))
    : bcryptOf(password, salt);
}

export async function matchesHash(password: string, hash: string): Promise<boolean> {
  if (hash.startsWith('$argon2'))
    return offload('@node-rs/argon2', 'verify', [hash, password], async () =>
      (await loadArgon2()).verify(hash, password),
    ).catch((error: unknown) => {
      // A damaged hash matches nothing, but a thread that failed has judged nothing.
      if (String(codeOf(error)).startsWith('ERR_WORKER')) throw error;
      return false;
    });
  if (hash.startsWith(PREHASHED)) {
    const inner = hash.slice(PREHASHED.length);
    return matchesBcrypt(prehash(password, inner.slice(0, 29)), inner);
  }
  // $2a$ and $2y$ are the same algorithm as $2b$, as is $2x$ for ASCII, but the library refuses some of them.
  return (await matchesBcrypt(password, `$2b${hash.slice(3)}`)) && !password.includes('\0');
}
