// An account's undo links, in an export, so that a move to another database does not strand an owner.
import * as z from 'zod';
import type { Context } from '../base/context.js';
import { line } from '../base/shapes.js';

export const CarriedUndos = z.array(
  z.object({
    tokenHash: z.string().regex(/^[\w-]{43}$/),
    email: z.string().max(320),
    waysIn: line(4000),
    moved: z.boolean(),
    expiresAt: z.int(),
  }),
);

export type Undos = z.infer<typeof CarriedUndos>;

/** By account index, oldest first. */
export async function readUndos({ db }: Context, accountIndex: number[]): Promise<Map<number, Undos>> {
  const all = new Map<number, Undos>();
  for (const row of await db.undos.findAll({ where: { accountIndex }, order: ['id'] })) {
    const { tokenHash, email, waysIn, moved, expiresAt } = row;
    all.set(row.accountIndex, [...(all.get(row.accountIndex) ?? []), { tokenHash, email, waysIn, moved, expiresAt }]);
  }
  return all;
}
