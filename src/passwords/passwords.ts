import { availableParallelism } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { invalidField } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { Queue } from '../base/queue.js';
import type { Database } from '../database/database.js';
import { bcryptKind, kindOf } from '../names/hash-kind.js';
import type { Settings } from '../settings/settings.js';
import { isBreached } from './breaches.js';
import { ARGON2_KIND, decoyOf, isAffordable, isTruncated, isWeaker, makeHash, matchesHash } from './hashes.js';
import { type Names, normal, requireUnguessable } from './rules.js';

/** Hashes made elsewhere are of whichever form the keyboard sent that day. For ASCII, these are all one. */
const formsOf = (password: string): Set<string> =>
  new Set([normal(password), password, password.normalize('NFC'), password.normalize('NFD')]);

interface Match {
  /** A stronger hash of the same password, to be stored in place of the one that matched. */
  upgrade?: string;
}

export class Passwords {
  /** One more than the cores, so that none idles between two hashes. Of libuv's four threads, one is left for files and DNS. */
  readonly queue = new Queue(Math.min(availableParallelism() + 1, 3), 128);
  private readonly kind: string;
  private known = { kinds: new Set<string>(), until: 0 };

  /** How long the last wrong password took, with its wait in the queue. */
  private refusalMs?: number;

  constructor(
    private readonly settings: Settings,
    private readonly db: Database,
    private readonly log: Log,
  ) {
    this.kind = settings.PASSWORD_HASH === 'argon2id' ? ARGON2_KIND : bcryptKind(settings.BCRYPT_COST);
  }

  /** Hashes a password that someone has chosen, unless it is easy to guess. */
  async hash(password: string, owner: Names): Promise<string> {
    const { SITE_NAME, BREACHED_PASSWORDS: api } = this.settings;
    await requireUnguessable(password, owner, SITE_NAME);
    if (api && (await isBreached(password, api, this.log)))
      throw invalidField('password', 'That password has leaked from another site. Please choose another.');
    return this.queue.run(() => makeHash(normal(password), this.kind));
  }

  /**
   * A refusal costs one check of every kind of hash that any account has, the real one among them. So its time tells
   * neither whether the account exists nor which hash it has, however busy the machine is.
   */
  async check(password: string, hash: string | null): Promise<Match | undefined> {
    const [started, kinds] = [performance.now(), await this.kindsInUse()];
    return this.queue.run(async () => {
      const [forms, kind] = [formsOf(password), kindOf(hash)];
      if (hash && kind) {
        for (const form of forms) if (await matchesHash(form, hash)) return this.upgrade(form, hash, kind);
      }
      for (const other of kinds) {
        if (other !== kind) for (const form of forms) await matchesHash(form, decoyOf(other));
      }
      this.refusalMs = performance.now() - started;
      return undefined;
    });
  }

  /** Resolves when a wrong password that came at `start` would have been refused. It costs no hash, but for the first time. */
  async lingerFrom(start: number): Promise<void> {
    if (this.refusalMs === undefined) await this.check('no password', null);
    // The margin covers the writes around a check, and checks that run a little long.
    await sleep(Math.max(0, start + 1.5 * (this.refusalMs ?? 0) + 20 - performance.now()));
  }

  private async upgrade(matched: string, hash: string, kind: string): Promise<Match> {
    const weaker = isWeaker(kind, this.kind);
    if (!weaker && matched === normal(matched) && !isTruncated(matched, hash)) return {};
    return { upgrade: await makeHash(normal(matched), weaker ? this.kind : kind) };
  }

  /** Read every few seconds, with one step along the index for each kind. */
  private async kindsInUse(): Promise<Set<string>> {
    if (performance.now() < this.known.until) return this.known.kinds;
    const kinds = new Set([this.kind]);
    for (let kind: string | null = ''; kind !== null;) {
      const { rows } = await this.db.execute('SELECT MIN(hashKind) AS kind FROM accounts WHERE hashKind > ?', [kind]);
      kind = (rows[0] as { kind: string | null }).kind;
      // One imported hash of absurd cost must not make every mistyped password take minutes.
      if (kind && isAffordable(kind)) kinds.add(kind);
    }
    this.known = { kinds, until: performance.now() + 5000 };
    return kinds;
  }
}
