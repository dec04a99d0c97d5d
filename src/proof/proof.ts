// An access token can be stolen, so whatever could take an account from its owner asks for more.
import type { Transaction } from 'sequelize';
import { lockAccount } from '../accounts/accounts.js';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { invalidField, Refusal, refusalAt } from '../base/errors.js';
import { MINUTE } from '../base/time.js';
import type { Account } from '../database/models.js';
import { limitGuess } from '../limits/guesses.js';
import { limitChanges } from '../limits/requests.js';
import { accountOf, type Caller } from '../sessions/authenticate.js';

const RECENT = 10 * MINUTE;

/** A caller, with the password that they typed to show that they are the owner. */
export interface Claim {
  caller: Caller;
  client: Client;
  password?: string | null;
  /** The field that the password came in, for errors. */
  field?: string;
}

/** An account with no password proves itself by a recent login. Returns the account as it was checked. */
export async function prove(
  context: Context,
  { caller, client, password, field = 'password' }: Claim,
): Promise<Account> {
  const account = await accountOf(context, caller);
  if (account.hash === null) {
    if (!caller.session || context.clock() - caller.session.createdAt > RECENT)
      throw new Refusal('recent_login_required');
    return account;
  }
  if (!password) throw invalidField(field, 'Your current password is required.');
  const guess = { name: `owner ${account.index}`, account, client };
  if (await limitGuess(context, guess, (muted) => context.passwords.check(password, muted ? null : account.hash)))
    return account;
  await audit(context, 'proof_failed', { actor: account, target: account, client });
  throw refusalAt(field, 'wrong_password');
}

/** For a change of address or of the ways in, which would outlast the owner's taking the password back. */
export async function proveFirmly(context: Context, claim: Claim, { withCode = false } = {}): Promise<Account> {
  const account = await prove(context, claim);
  if ((account.unprovenUntil ?? 0) > context.clock()) throw new Refusal('password_too_new');
  // A session from before the second factor was added must not be a way around it.
  const unchallenged = !withCode && !claim.caller.session?.secondFactor;
  if (unchallenged && (await context.db.authenticators.findByPk(account.index)))
    throw new Refusal('recent_login_required');
  await limitChanges(context, account);
  return account;
}

/** Runs `work` on the locked account, unless its credentials changed or the session ended while they were checked. */
export function asOwner<T>(
  context: Context,
  caller: Caller,
  proven: Pick<Account, 'index' | 'credentialVersion'>,
  work: (account: Account, transaction: Transaction) => Promise<T>,
): Promise<T> {
  return context.db.transaction(async (transaction) => {
    const account = await lockAccount(context, proven.index, transaction);
    const ended = caller.session && !(await context.db.sessions.findByPk(caller.session.id, { transaction }));
    if (!account || ended) throw new Refusal('invalid_token');
    if (account.credentialVersion !== proven.credentialVersion) throw new Refusal('wrong_password');
    return work(account, transaction);
  });
}
