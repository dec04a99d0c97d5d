// Adding and removing an authenticator app.
import type { Transaction } from 'sequelize';
import { audit, type Entry } from '../audit/audit.js';
import type { Client, Context } from '../base/context.js';
import { Refusal, refusalAt } from '../base/errors.js';
import { MINUTE } from '../base/time.js';
import type { Account } from '../database/models.js';
import { limitCode } from '../limits/guesses.js';
import { asOwner, proveFirmly, type Claim } from '../proof/proof.js';
import { TicketKind } from '../secrets/tickets.js';
import { accountOf, type Caller } from '../sessions/authenticate.js';
import { newBackupCodes, sealPurpose, spendCode, stepOf } from './codes.js';
import { recordChange } from './ways-in.js';

const ENROLMENT = new TicketKind<{ sealed: string }>('totp', 15 * MINUTE, 'setup_expired');
const APP = 'an authenticator app';

/** Only the session that gave the password can finish. */
const tokenOf = ({ index, session }: Caller): string => `totp ${index} ${session?.id}`;

const wrongCode = (): Refusal => refusalAt('code', 'wrong_code');

export async function beginTotp(context: Context, claim: Claim): Promise<{ secret: string; uri: string; qr: string }> {
  const { db, vault, settings } = context;
  const proven = await proveFirmly(context, claim);
  const [{ TOTP }, qrcode] = [await import('otpauth'), await import('qrcode')];
  const totp = new TOTP({
    issuer: settings.SITE_NAME.replaceAll(':', ' '),
    label: proven.username.replaceAll(':', ' '),
  });
  const [secret, uri] = [totp.secret.base32, totp.toString()];

  await asOwner(context, claim.caller, proven, async ({ index: accountIndex }, transaction) => {
    if (await db.authenticators.findByPk(accountIndex, { transaction })) throw new Refusal('already_added');
    await db.tickets.destroy({ where: { accountIndex, purpose: ENROLMENT.purpose }, transaction });
    const data = { sealed: vault.seal(sealPurpose(accountIndex), secret) };
    await ENROLMENT.issue(context, { accountIndex }, data, transaction, tokenOf(claim.caller));
  });
  return { secret, uri, qr: await qrcode.toDataURL(uri) };
}

/** Returns the backup codes. */
export async function confirmTotp(context: Context, caller: Caller, client: Client, code: string): Promise<string[]> {
  const { db, vault, clock } = context;
  const ticket = await ENROLMENT.open(context, tokenOf(caller));
  const { sealed } = ticket.data;
  const step = await limitCode(context, caller, () =>
    stepOf(vault.unseal(sealPurpose(caller.index), sealed), code, clock()),
  );
  if (step === undefined) throw wrongCode();

  const { codes, stored } = newBackupCodes();
  await asOwner(context, caller, await accountOf(context, caller), async (account, transaction) => {
    await ENROLMENT.spend(context, ticket, transaction);
    await db.authenticators.create(
      { accountIndex: account.index, sealed, usedSteps: String(step), backupCodes: stored },
      { transaction },
    );
    await db.sessions.update({ secondFactor: true }, { where: { id: caller.session?.id ?? '' }, transaction });
    await recordChange(context, account, { event: 'factor_added', what: APP, actor: account, client }, transaction);
  });
  return codes;
}

async function withCode(
  context: Context,
  claim: Claim,
  code: string,
  work: (account: Account, transaction: Transaction) => Promise<void>,
): Promise<void> {
  const proven = await proveFirmly(context, claim, { withCode: true });
  const done = await limitCode(context, proven, () =>
    asOwner(context, claim.caller, proven, async (account, transaction) => {
      if (await spendCode(context, account.index, code, transaction))
        return work(account, transaction).then(() => true);
      await audit(context, 'proof_failed', { actor: account, target: account, client: claim.client }, transaction);
      return undefined;
    }),
  );
  if (!done) throw wrongCode();
}

export async function replaceBackupCodes(context: Context, claim: Claim, code: string): Promise<string[]> {
  const { codes, stored } = newBackupCodes();
  await withCode(context, claim, code, async (account, transaction) => {
    await context.db.authenticators.update(
      { backupCodes: stored },
      { where: { accountIndex: account.index }, transaction },
    );
    await recordChange(
      context,
      account,
      { event: 'factor_replaced', what: 'the backup codes', actor: account, client: claim.client },
      transaction,
    );
  });
  return codes;
}

export async function dropTotp(
  context: Context,
  account: Account,
  by: Omit<Entry, 'target' | 'detail'>,
  transaction: Transaction,
): Promise<void> {
  const { db } = context;
  const where = { accountIndex: account.index };
  if (!(await db.authenticators.destroy({ where, transaction })))
    throw new Refusal('not_found', { message: 'That account has no authenticator app.' });
  await db.sessions.update({ secondFactor: false }, { where, transaction });
  await recordChange(context, account, { event: 'factor_removed', what: APP, ...by }, transaction);
}

export const removeTotp = (context: Context, claim: Claim, code: string): Promise<void> =>
  withCode(context, claim, code, (account, transaction) =>
    dropTotp(context, account, { actor: account, client: claim.client }, transaction),
  );
