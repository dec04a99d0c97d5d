// Whether each row of a batch is new, here already, or in conflict with another account.
import { createHash } from 'node:crypto';
import { SECOND } from '../base/time.js';
import { emailKey } from '../names/email.js';
import { usernameKey } from '../names/username.js';
import { type KeyKind, type Keys, keysOf, type Newcomer } from './destination.js';
import { idsOf } from './factors.js';
import type { Person } from './person.js';
import type { AccountRecord } from './record.js';

export interface Candidate extends Partial<Omit<Person, 'record'>> {
  record: AccountRecord;
  /** Set for another system's row, which gets another username if its own is taken. */
  foreign?: boolean;
}

export type Verdict =
  { newcomer: Newcomer } | { holder: Keys } | { reason: string; /** The account that has its address. */ twin?: Keys };

export const newcomerOf = (record: AccountRecord): Newcomer =>
  Object.assign({}, record, {
    emailKey: record.email ? emailKey(record.email) : null,
    usernameKey: usernameKey(record.username),
    factorIds: idsOf(record.factors),
  });

/** It depends on the person alone, so every run gives the same. */
export const secondName = ({ id, record: { email, username } }: Candidate): string =>
  `${username.slice(0, 56)}_${createHash('sha256')
    .update(email ? emailKey(email) : `${id}`)
    .digest('hex')
    .slice(0, 7)}`;

const TAKEN_INDEX =
  'Import into a database with no accounts yet, or add --renumber, which gives a new index and keeps the id as externalId';

export class Holders {
  private readonly byKey = new Map<string, Keys>();

  /** `claimed` are the usernames that rows bring as their own, which no derived one may take. */
  constructor(
    holders: Keys[],
    private readonly claimed: Set<string>,
    private readonly renumber = false,
  ) {
    for (const holder of holders) this.hold(holder);
  }

  private hold(holder: Keys): void {
    for (const [kind, value] of keysOf(holder)) this.byKey.set(`${kind} ${value}`, holder);
  }

  private of(kind: KeyKind, value: unknown): Keys | undefined {
    return value ? this.byKey.get(`${kind} ${value as string}`) : undefined;
  }

  /** An account that is here already is never changed, so a second run undoes nothing that has happened since. */
  judge(candidate: Candidate): Verdict {
    const verdict = candidate.foreign ? this.judgeForeign(candidate) : this.judgeOwn(newcomerOf(candidate.record));
    if (!('newcomer' in verdict)) return verdict;
    // An account comes with all its factors or not at all: without one, it could be easier to get into than it was.
    if (verdict.newcomer.factorIds?.some((id) => this.of('factor', id)))
      return { reason: 'another account has one of its passkeys or linked logins' };
    this.hold(verdict.newcomer);
    return verdict;
  }

  private judgeOwn(newcomer: Newcomer): Verdict {
    const [byEmail, byName, byIndex, byId] = (['emailKey', 'usernameKey', 'index', 'externalId'] as const).map((kind) =>
      this.of(kind, newcomer[kind]),
    );
    if (byName?.emailKey === newcomer.emailKey)
      return !newcomer.index || newcomer.index === byName.index
        ? { holder: byName }
        : { reason: 'this account is here already, under another index' };
    if (byIndex?.erased) return { reason: 'the account with this index was erased' };
    const taken = [byEmail && 'email', byName && 'username', byIndex && 'index', byId && 'externalId'].filter(Boolean);
    return taken.length ? { reason: `another account has this ${taken.join(' and ')}` } : { newcomer };
  }

  private judgeForeign(candidate: Candidate): Verdict {
    const { id, derived } = candidate;
    let newcomer = newcomerOf(candidate.record);
    const [byEmail, byIndex, byId] = [
      this.of('emailKey', newcomer.emailKey),
      this.of('index', newcomer.index),
      this.of('externalId', id),
    ];
    if (byId?.erased ?? (byIndex?.erased && !this.renumber)) return { reason: 'the account with this id was erased' };
    const names = [newcomer.usernameKey, usernameKey(secondName(candidate))];
    const [byName, bySecondName] = names.map((name) => this.of('usernameKey', name));
    // Its owner may have changed the address since.
    const isSame =
      byIndex &&
      (byIndex === byEmail ||
        (!byEmail &&
          [byName, bySecondName].includes(byIndex) &&
          (!newcomer.emailKey || Math.abs(Number(byIndex.createdAt) - Number(newcomer.createdAt)) < SECOND)));
    const holder =
      (byId?.emailKey === newcomer.emailKey || !newcomer.index ? byId : undefined) ??
      (isSame ? byIndex : undefined) ??
      (id ? undefined : byEmail);
    if (holder) return { holder };
    if (byEmail) return { reason: 'another account has this email', twin: byEmail.externalId ? undefined : byEmail };
    if (byIndex && (!this.renumber || byId))
      return { reason: `another account has the index ${newcomer.index}. ${TAKEN_INDEX}` };
    if (byIndex) newcomer = { ...newcomer, index: undefined, externalId: id };
    if (!byName && !(derived && this.claimed.has(newcomer.usernameKey))) return { newcomer };
    return bySecondName
      ? { reason: 'another account has this username' }
      : { newcomer: newcomerOf({ ...newcomer, username: secondName(candidate) }) };
  }
}
