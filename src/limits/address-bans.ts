// Banned addresses and networks. Each instance holds them in memory, and reloads them when they change.
import type { Context } from '../base/context.js';
import { networkOf, parseAddress, prefixOf } from '../names/network.js';

export class AddressBans {
  revision = -1;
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
