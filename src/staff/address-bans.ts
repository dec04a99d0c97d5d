// Banning and unbanning an IP address or network.
import type { Transaction } from 'sequelize';
import { audit } from '../audit/audit.js';
import type { Context } from '../base/context.js';
import { invalidField, Refusal } from '../base/errors.js';
import { toIsoOrNull } from '../base/time.js';
import { lock } from '../database/facts.js';
import { networkOf, parseAddress, prefixOf } from '../names/network.js';
import { checkTerms, type BanTerms } from './bans.js';
import type { Staff } from './staff.js';

async function change({ db, addressBans }: Context, work: (transaction: Transaction) => Promise<void>): Promise<void> {
  await db.transaction(async (transaction) => {
    // Taking the lock raises its revision, which is what the other instances watch.
    await lock(db, 'addressBans', transaction);
    await work(transaction);
  });
  await addressBans.reload();
}

export async function banNetwork(context: Context, staff: Staff, network: string, terms: BanTerms): Promise<void> {
  const { db, clock } = context;
  const { reason, until } = terms;
  checkTerms(context, terms);
  const own = parseAddress(staff.client.address ?? '');
  if (own && networkOf(own, prefixOf(network)) === network)
    throw invalidField('network', 'That would ban your own address.');
  await change(context, async (transaction) => {
    await db.addressBans.destroy({ where: { network }, transaction });
    await db.addressBans.create({ network, reason, expiresAt: until, createdAt: clock() }, { transaction });
    await audit(
      context,
      'address_banned',
      { ...staff, detail: { network, reason, until: toIsoOrNull(until) } },
      transaction,
    );
  });
}

export const unbanNetwork = (context: Context, staff: Staff, network: string): Promise<void> =>
  change(context, async (transaction) => {
    const count = await context.db.addressBans.destroy({ where: { network }, transaction });
    if (!count) throw new Refusal('not_found', { message: `${network} is not on the list.` });
    await audit(context, 'address_unbanned', { ...staff, detail: { network } }, transaction);
  });
