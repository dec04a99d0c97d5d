// The digests of the server keys, which ride on the first row of an export.
import * as z from 'zod';
import type { Context } from '../base/context.js';
import { line } from '../base/shapes.js';
import type { ServerKey } from '../database/models.js';
import { NewKey } from '../staff/server-keys.js';

export const CarriedKeys = z.array(
  z.object({
    digest: z.string().regex(/^[\w-]{43}$/),
    name: NewKey.shape.name.nullable(),
    scopes: line(64),
    createdAt: z.int(),
    usedAt: z.int().nullable(),
  }),
);

export async function readServerKeys({ db }: Context): Promise<ServerKey[] | undefined> {
  const keys = await db.serverKeys.findAll({ order: ['digest'], raw: true });
  return keys.length ? keys : undefined;
}

/** A key that is here already stays as it is, revoked or not, and so does another of the same name. */
export async function writeServerKeys({ db }: Context, keys?: ServerKey[]): Promise<void> {
  if (keys)
    await db.transaction((transaction) => db.serverKeys.bulkCreate(keys, { ignoreDuplicates: true, transaction }));
}
