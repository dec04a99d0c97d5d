// An account's authenticator app, passkeys and linked logins, in an export. The app's secret stays encrypted, under
// SECRET_REFRESH itself, because the next database has a root key of its own.
import type { Transaction } from 'sequelize';
import * as z from 'zod';
import type { Context } from '../base/context.js';
import { line } from '../base/shapes.js';
import { sealPurpose } from '../factors/codes.js';

const [digest, base64url, time] = [
  z.string().regex(/^[\w-]{43}$/),
  z.string().regex(/^[\w-]{1,16000}$/),
  z.int().min(0),
];

export const CarriedFactors = z.object({
  totp: z.object({ sealed: base64url, usedSteps: line(200), backupCodes: line(500) }).optional(),
  passkeys: z.array(
    z.object({
      id: digest,
      name: line(64),
      credentialId: base64url,
      publicKey: base64url,
      counter: z.int(),
      createdAt: time,
      usedAt: time.nullable(),
    }),
  ),
  identities: z.array(z.object({ id: digest, provider: line(32), createdAt: time })),
});
export type Carried = z.infer<typeof CarriedFactors>;

export const idsOf = (factors?: Carried): string[] =>
  [...(factors?.passkeys ?? []), ...(factors?.identities ?? [])].map(({ id }) => id);

/** By account index, for those that have any. */
export async function readFactors({ db, vault }: Context, indexes: number[]): Promise<Map<number, Carried>> {
  const all = new Map<number, Carried>();
  const of = (index: number): Carried =>
    all.get(index) ?? (all.set(index, { passkeys: [], identities: [] }).get(index) as Carried);
  const query = { where: { accountIndex: indexes }, raw: true };
  for (const { accountIndex, ...row } of await db.authenticators.findAll(query)) {
    of(accountIndex).totp = { ...row, sealed: vault.wrap(vault.unseal(sealPurpose(accountIndex), row.sealed)) };
  }
  for (const { accountIndex, ...row } of await db.passkeys.findAll(query)) of(accountIndex).passkeys.push(row);
  for (const { accountIndex, ...row } of await db.identities.findAll(query)) of(accountIndex).identities.push(row);
  return all;
}

export async function writeFactors(
  { db, vault }: Context,
  all: (Carried & { accountIndex: number })[],
  transaction: Transaction,
): Promise<void> {
  const apps = all.flatMap(({ accountIndex, totp }) =>
    totp
      ? { ...totp, accountIndex, sealed: vault.seal(sealPurpose(accountIndex), vault.unwrap(totp.sealed) as string) }
      : [],
  );
  await db.authenticators.bulkCreate(apps, { transaction });
  await db.passkeys.bulkCreate(
    all.flatMap(({ accountIndex, passkeys }) => passkeys.map((row) => ({ ...row, accountIndex }))),
    { transaction },
  );
  await db.identities.bulkCreate(
    all.flatMap(({ accountIndex, identities }) => identities.map((row) => ({ ...row, accountIndex }))),
    { transaction },
  );
}
