import { findByEmail, findByUsername, isBanned, lockAccount, withKeys } from '../accounts/accounts.js';
import { emailKey, usernameKey } from '../accounts/identity.js';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../context.js';
import type { Account } from '../database/models.js';
import { Refusal } from '../errors.js';
import { limitGuess, nameOf, rememberClient } from '../limits/guesses.js';
import { randomId } from '../secrets/random.js';
import type { Tokens } from './access-tokens.js';
import { refreshTokenFor } from './refresh-tokens.js';
import { encodeRotation, FIRST } from './rotation.js';
import { expiryOf } from './store.js';

export type LoginName = { email: string } | { username: string };

export async function logInWithPassword(
  context: Context,
  name: LoginName,
  password: string,
  client: Client,
): Promise<Tokens> {
  const account = await ('email' in name ? findByEmail(context, name.email) : findByUsername(context, name.username));
  const typed = 'email' in name ? nameOf.email(emailKey(name.email)) : nameOf.username(usernameKey(name.username));
  const match = await limitGuess(context, { name: typed, account, client }, (muted) =>
    context.passwords.check(password, muted ? null : (account?.hash ?? null)),
  );
  if (!account || !match) {
    // What was typed is not recorded: people put passwords in the wrong box.
    await audit(context, 'login_failed', { target: account, client, detail: { method: 'password' } });
    throw new Refusal('invalid_credentials');
  }
  if (match.upgrade) {
    const [values, where] = [withKeys({ hash: match.upgrade }), { index: account.index, hash: account.hash }];
    await context.db.transaction((transaction) => context.db.accounts.update(values, { where, transaction }));
  }
  return admit(context, { account, method: 'password' }, client);
}

export interface Proof {
  /** As it was when its credential was read. */
  account: Pick<Account, 'index' | 'credentialVersion'>;
  method: 'password';
}

function banRefusal({ banReason, bannedUntil }: Account): Refusal {
  const until = bannedUntil === null ? '' : ` until ${new Date(bannedUntil).toUTCString()}`;
  return new Refusal('banned', {
    message: `This account is banned${until}.${banReason ? ` Reason: ${banReason}` : ''}`,
  });
}

/** Every way of logging in ends here. */
export async function admit(context: Context, proof: Proof, client: Client): Promise<Tokens> {
  const { db, settings, accessTokens } = context;
  const now = context.clock();
  const times = { createdAt: now, usedAt: now };
  const session = { id: randomId(), salt: randomId(), rotation: encodeRotation(FIRST), stamp: 0, ...times, ...client };

  const outcome = await db.transaction(async (transaction) => {
    const account = await lockAccount(context, proof.account.index, transaction);
    // The credential may have been changed while it was being checked.
    if (account?.credentialVersion !== proof.account.credentialVersion) throw new Refusal('invalid_credentials');
    const entry = { target: account, client, detail: { method: proof.method } };
    if (isBanned(account, now)) {
      await audit(context, 'login_failed', { ...entry, detail: { ...entry.detail, reason: 'banned' } }, transaction);
      return banRefusal(account);
    }

    await db.accounts.update({ lastLoginAt: now, deletion: null }, { where: { index: account.index }, transaction });
    if (account.deletion) await audit(context, 'deletion_cancelled', { ...entry, actor: account }, transaction);
    const row = { ...session, accountIndex: account.index, secondFactor: false, sweepAt: expiryOf(settings, times) };
    await db.sessions.create(row, { transaction });
    await rememberClient(context, account, client, transaction);
    await audit(context, 'login', { ...entry, actor: account }, transaction);
    return account;
  });
  if (outcome instanceof Refusal) throw outcome;

  return {
    accessToken: accessTokens.sign(outcome, session.id, now),
    expiresIn: accessTokens.expiresIn,
    refreshToken: refreshTokenFor(context, session, 0),
  };
}
