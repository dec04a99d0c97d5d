// A forgotten password. The request only queues a job, and the job looks the address up, so the answer and its
// timing are the same for any address.
import { lockAccount, lockByEmail } from '../accounts/accounts.js';
import { audit } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { HOUR } from '../base/time.js';
import type { Account } from '../database/models.js';
import { giveBack, type Receipt } from '../limits/counters.js';
import { forgiveGuesses } from '../limits/guesses.js';
import { limitAsking, type MailRequest, mayMailOwner } from '../limits/mail.js';
import { emailKey } from '../names/email.js';
import { queueMail } from '../outbox/mail.js';
import type { Courier } from '../outbox/outbox.js';
import { TicketKind } from '../secrets/tickets.js';
import { publicLink } from '../settings/urls.js';
import { storeResetPassword } from './credentials.js';
import { keepAccount } from './deletion.js';

const RESET = new TicketKind<{ receipt?: Receipt; returnTo?: string }>('reset', HOUR);
export const RECOVERY_LANE = 'recovery';

interface Job {
  email: string;
  client: Client;
  /** Absent from a job that an earlier release queued. */
  request?: MailRequest;
  returnTo?: string;
}

export async function requestRecovery(
  context: Context,
  email: string,
  returnTo: string | undefined,
  client: Client,
): Promise<void> {
  const { db, outbox } = context;
  const request = await limitAsking(context, 'recovery', email, client);
  const item = { lane: RECOVERY_LANE, kind: 'recovery', emailKey: emailKey(email) };
  return db.transaction((transaction) =>
    outbox.add(item, { email, client, request, returnTo } satisfies Job, transaction),
  );
}

export const recoveryCourier =
  (context: Context): Courier =>
  (_kind, payload) =>
    context.db.transaction(async (transaction) => {
      const { email, client, request, returnTo } = payload as Job;
      const account = await lockByEmail(context, email, transaction);
      if (!account || (request && !(await mayMailOwner(context, request, account, client, transaction)))) return;
      const token = await RESET.issue(
        context,
        { accountIndex: account.index },
        { receipt: request?.receipt, returnTo },
        transaction,
      );
      const link = publicLink(context.settings, '/auth/reset', { token });
      await queueMail(context, 'reset-password', account, { link }, transaction);
      await audit(context, 'recovery_requested', { target: account, client }, transaction);
    });

/** Whose password a link would reset. Spends nothing. */
export async function ownerOfReset(context: Context, token: string): Promise<Account> {
  const { accountIndex } = await RESET.open(context, token);
  const account = await context.db.accounts.findByPk(accountIndex ?? 0);
  if (!account) throw new Refusal('invalid_link');
  return account;
}

/** Returns what to tell the owner about their ways in. */
export async function resetPassword(
  context: Context,
  token: string,
  password: string,
  client: Client,
): Promise<string> {
  const ticket = await RESET.open(context, token);
  const hash = await context.passwords.hash(password, await ownerOfReset(context, token));
  return context.db.transaction(async (transaction) => {
    const account = await lockAccount(context, ticket.accountIndex ?? 0, transaction);
    if (!account) throw new Refusal('invalid_link');
    await RESET.spend(context, ticket, transaction);
    // An intruder's app may stand between the owner and the login that would do this.
    await keepAccount(context, account, { actor: account, client }, transaction);
    await forgiveGuesses(context, account, client, transaction);
    await giveBack(context, ticket.data.receipt, transaction);
    return storeResetPassword(context, account, hash, { actor: account, client }, transaction);
  });
}
