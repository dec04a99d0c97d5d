// Banned addresses and networks. Each instance holds them in memory, and reloads them when they change.
import type { Transaction } from 'sequelize';
import { audit } from '../audit/audit.js';
import type { Context } from '../base/context.js';
import { invalidField, Refusal } from '../base/errors.js';
import { toIsoOrNull } from '../base/time.js';
import { lock } from '../database/facts.js';
import { networkOf, parseAddress } from '../names/network.js';
import { checkTerms, type BanTerms } from '../staff/bans.js';
import type { Staff } from '../staff/staff.js';

const prefixOf = (network: string): number => Number(network.split('/')[1]);

export class AddressBans {
  private revision = -1;
  /** Network → when its ban ends. */
  private ends = new Map<string, number>();
  private prefixes: number[] = [];

  constructor(private readonly context: Pick<Context, 'db' | 'clock'>) {}

  covers(written: string | null): boolean {
    const address = this.prefixes.length && written && parseAddress(written);
    if (!address) return false;
    const now = this.context.clock();
    return this.prefixes.some((prefix) => (this.ends.get(networkOf(address, prefix)) ?? 0) > now);
  }

  async reload(): Promise<void> {
    const { db } = this.context;
    const { revision } = await db.facts.findByPk('addressBans', { rejectOnEmpty: true });
    if (revision === this.revision) return;
    const bans = await db.addressBans.findAll({ raw: true });
    this.ends = new Map(bans.map(({ network, expiresAt }) => [network, expiresAt ?? Infinity]));
    this.prefixes = [...new Set(bans.map(({ network }) => prefixOf(network)))];
    this.revision = revision;
  }
}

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
