// The name of a password hash's algorithm and cost, which is stored beside the hash.

const BCRYPT = /^(?:\$hmac)?\$2[abxy]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z\d]{53}$/;
const ARGON2 = /^(\$argon2(?:id|i|d)\$(?:v=\d+\$)?(?:[mtp]=\d{1,8},?){3})\$[A-Za-z\d+/]{11,}\$[A-Za-z\d+/]{6,}$/;

export const bcryptKind = (cost: number): string => `$2b$${String(cost).padStart(2, '0')}`;

/** A hash's algorithm and cost, or null if we cannot check it. Hashes of one kind take equally long. */
export function kindOf(hash: string | null): string | null {
  const cost = BCRYPT.exec(hash ?? '')?.[1];
  return cost ? bcryptKind(Number(cost)) : (ARGON2.exec(hash ?? '')?.[1] ?? null);
}
