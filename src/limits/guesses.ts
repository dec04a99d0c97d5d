// Limits on guessing a password or a code.
import type { Transaction } from 'sequelize';
import type { Client, Context } from '../base/context.js';
import { Queue, Queues } from '../base/queue.js';
import { DAY } from '../base/time.js';
import type { Account } from '../database/models.js';
import { clientKey } from './client-key.js';
import { count, idOf, type Counter } from './counters.js';
import { limitChallenges } from './requests.js';

type Target = Pick<Account, 'index'>;

interface Guess {
  /** What the caller named, whether or not it exists. */
  name: string;
  account?: Target | null;
  client: Client;
}

const REMEMBERED_FOR = 365 * DAY;

/** Fewer at once than a client may get wrong, so that its right guesses, while they are counted, refuse no other. */
export const newGuessGates = (): Queues => new Queues(() => new Queue(4, 128));

const knownId = ({ vault }: Context, account: Target | null | undefined, client: Client): string =>
  vault.mac('known client', `${account?.index} ${clientKey(client)}`);

const ofNameAndClient = (name: string, client: Client): Counter => ({
  limit: 'guessesPerNameAndClient',
  key: `${clientKey(client)} ${name}`,
});

export const nameOf = {
  email: (key: string): string => `email ${key}`,
  username: (key: string): string => `username ${key}`,
};

/** Counts the guess before `check` runs, so that parallel ones cannot slip past, and takes it back if it was right. */
async function counted<T>(
  context: Context,
  counters: Counter[],
  check: (muted: boolean) => Promise<T | undefined>,
): Promise<T | undefined> {
  const hits = await count(context, counters);
  const result = await check(hits.muted).catch(async (error: unknown) => {
    // It was never judged: a busy server must not lock out those who keep trying.
    await hits.refund();
    throw error;
  });
  if (result !== undefined) await hits.refund();
  return result;
}

/**
 * A 429 depends only on the name that was typed, or it would tell which address goes with a username. The account
 * has silent counters besides: past those, `check` is told to treat it as one that does not exist.
 */
export async function limitGuess<T>(
  context: Context,
  { name, account, client }: Guess,
  check: (muted: boolean) => Promise<T | undefined>,
): Promise<T | undefined> {
  if (!context.settings.RATE_LIMITS) return check(false);
  // Strangers can use up the limit that all clients share, so it spares those that the owner has logged in from.
  const known = await context.db.knownClients.findByPk(knownId(context, account, client));
  const countersOf = (key: string): Counter[] => [
    ofNameAndClient(key, client),
    ...(known ? [] : [{ limit: 'guessesPerName' as const, key }]),
  ];
  const counters: Counter[] = [
    { limit: 'guessesPerClient', key: clientKey(client, 'wide') },
    ...countersOf(name),
    ...countersOf(`account ${account?.index ?? name}`).map((counter) => ({ ...counter, silent: true })),
  ];

  return context.guessGates.run(clientKey(client, 'wide'), () => counted(context, counters, check));
}

/** By account alone, however many challenges and clients there are: whoever gets here has the first factor. */
export function limitCode<T>(
  context: Context,
  { index }: Target,
  check: () => Promise<T | undefined>,
): Promise<T | undefined> {
  const key = String(index);
  return counted(
    context,
    [
      { limit: 'codesPerAccount', key },
      { limit: 'codesPerAccountDaily', key },
    ],
    check,
  );
}

/** Six digits are no secret without this, so RATE_LIMITS does not turn it off. */
export async function limitMailedCode(context: Context, challenge: string, client: Client): Promise<void> {
  await limitChallenges(context, client);
  await count(context, [{ limit: 'guessesPerMailedCode', key: challenge }], { always: true });
}

export async function rememberClient(
  context: Context,
  account: Target,
  client: Client,
  transaction: Transaction,
): Promise<void> {
  if (!context.settings.RATE_LIMITS) return;
  const row = {
    id: knownId(context, account, client),
    accountIndex: account.index,
    expiresAt: context.clock() + REMEMBERED_FOR,
  };
  await context.db.knownClients.bulkCreate([row], { updateOnDuplicate: ['expiresAt'], transaction });
}

/** Whoever has just reset the password need not wait out the guesses that led them to. */
export async function forgiveGuesses(
  context: Context,
  account: Account,
  client: Client,
  transaction: Transaction,
): Promise<void> {
  const names = [nameOf.email(account.emailKey), nameOf.username(account.usernameKey), `account ${account.index}`];
  await context.db.counters.destroy({
    where: { id: names.map((name) => idOf(context, ofNameAndClient(name, client))) },
    transaction,
  });
  await rememberClient(context, account, client, transaction);
}
