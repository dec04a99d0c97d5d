// Logging in with another site. An identity is never joined to an account by its address: a provider that is careless
// or hostile could then take any account. Only the owner links one, while logged in.
import { findByEmail } from '../accounts/accounts.js';
import { enrol } from '../accounts/enrol.js';
import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { sha256 } from '../base/random.js';
import { MINUTE } from '../base/time.js';
import { requireUnbannedInbox } from '../limits/banned-inboxes.js';
import { giveBack, type Receipt } from '../limits/counters.js';
import { limitChallenges, limitSignups } from '../limits/requests.js';
import { emailKey, newEmail } from '../names/email.js';
import { asOwner, type Claim, prove } from '../proof/proof.js';
import { TicketKind } from '../secrets/tickets.js';
import type { Tokens } from '../sessions/access-tokens.js';
import { admit, type Proof } from '../sessions/admit.js';
import type { Caller } from '../sessions/authenticate.js';
import type { Checks } from './oauth.js';
import { labelOf, type Provider, providersOf } from './providers.js';
import { recordChange, refuseDuplicate, requireWayIn } from './ways-in.js';

interface Trip extends Checks {
  provider: string;
  returnTo: string;
  receipt?: Receipt;
  /** Present when the identity is to be linked to this account. */
  owner?: { caller: Caller; proven: Proof['account'] };
}

const TRIP = new TicketKind<string>('social', 15 * MINUTE, 'invalid_challenge');
const NEWCOMER = new TicketKind<{ id: string; provider: string; email: string }>(
  'newcomer',
  15 * MINUTE,
  'invalid_challenge',
);

function providerNamed({ settings }: Context, wanted: string): Provider {
  const provider = providersOf(settings).find(({ name }) => name === wanted);
  if (!provider) throw new Refusal('not_found', { message: 'That way of logging in is not set up here.' });
  return provider;
}

/** The browser goes to `url`, and must bring `challenge` back. With a claim, the trip links and does not log in. */
export async function beginSocial(
  context: Context,
  name: string,
  returnTo: string,
  client: Client,
  claim?: Claim,
): Promise<{ url: string; challenge: string }> {
  const provider = providerNamed(context, name);
  const receipt = await limitChallenges(context, client);
  const proven = claim && (await prove(context, 'add a way in', claim));
  const owner = claim &&
    proven && { caller: claim.caller, proven: { index: proven.index, credentialVersion: proven.credentialVersion } };
  const { url, checks } = await (await import('./oauth.js')).depart(context, provider);
  const sealed = context.vault.seal(
    'social',
    JSON.stringify({ ...checks, provider: name, returnTo, receipt, owner } satisfies Trip),
  );
  const challenge = await context.db.transaction((transaction) =>
    TRIP.issue(context, { accountIndex: proven?.index }, sealed, transaction),
  );
  return { url, challenge };
}

type Arrival = { returnTo: string } & (
  { step?: undefined; tokens?: Tokens } | { step: 'second-factor' | 'username'; challenge: string }
);

function logIn(context: Context, account: Proof['account'], id: string, client: Client): Promise<Tokens> {
  const spend: Proof['spend'] = async (transaction) =>
    (await context.db.identities.count({ where: { id, accountIndex: account.index }, transaction })) > 0;
  return admit(context, { account, method: 'social', spend }, client);
}

async function welcome(context: Context, provider: Provider, id: string, given: string | undefined): Promise<string> {
  const email = newEmail.safeParse(given).data;
  if (context.settings.SIGNUPS === 'closed') throw new Refusal('signups_closed');
  if (!email)
    throw new Refusal('social_failed', {
      message: `${provider.label} has no verified address for you. Verify it there, and try again.`,
    });
  if (await findByEmail(context, email)) {
    throw new Refusal('email_taken', {
      message: `That address already has an account. Log in to it another way, and link ${provider.label} from your account page.`,
    });
  }
  await requireUnbannedInbox(context, email);
  return context.db.transaction((transaction) =>
    NEWCOMER.issue(context, { emailKey: emailKey(email) }, { id, provider: provider.name, email }, transaction),
  );
}

export async function finishSocial(
  context: Context,
  name: string,
  challenge: string,
  query: string,
  client: Client,
): Promise<Arrival> {
  const { db, clock, vault } = context;
  const provider = providerNamed(context, name);
  const ticket = await TRIP.open(context, challenge);
  const { returnTo, owner, receipt, ...trip } = JSON.parse(vault.unseal('social', ticket.data)) as Trip;
  if (trip.provider !== name) throw new Refusal('invalid_challenge');
  await db.transaction((transaction) => TRIP.spend(context, ticket, transaction));
  const visitor = await (await import('./oauth.js')).arrive(context, provider, trip, query);
  await giveBack(context, receipt);
  // By issuer and not by our name for it, which an operator may point at another.
  const id = sha256(JSON.stringify([provider.issuer, visitor.subject]));

  if (owner) {
    await asOwner(context, owner.caller, { ...owner.proven, act: 'add a way in' }, async (account, transaction) => {
      await db.identities
        .create({ id, accountIndex: account.index, provider: name, createdAt: clock() }, { transaction })
        .catch(refuseDuplicate);
      await recordChange(
        context,
        account,
        { event: 'factor_added', what: `a login with ${provider.label}`, added: id, actor: account, client },
        transaction,
      );
    });
    return { returnTo };
  }
  const identity = await db.identities.findByPk(id);
  const account = identity && (await db.accounts.findByPk(identity.accountIndex));
  if (!account) return { returnTo, step: 'username', challenge: await welcome(context, provider, id, visitor.email) };
  try {
    return { returnTo, tokens: await logIn(context, account, id, client) };
  } catch (error) {
    if (error instanceof Refusal && error.details.challenge)
      return { returnTo, step: 'second-factor', challenge: error.details.challenge };
    throw error;
  }
}

export async function signUpNewcomer(
  context: Context,
  challenge: string,
  choices: { username: string; contact: boolean },
  client: Client,
): Promise<Tokens> {
  const { db, clock } = context;
  const ticket = await NEWCOMER.open(context, challenge);
  const { id, provider, email } = ticket.data;
  await limitSignups(context, client);
  const account = await db.transaction(async (transaction) => {
    await NEWCOMER.spend(context, ticket, transaction);
    const created = await enrol(context, { email, hash: null, ...choices }, client, transaction);
    await db.identities
      .create({ id, accountIndex: created.index, provider, createdAt: clock() }, { transaction })
      .catch(refuseDuplicate);
    return created;
  });
  return logIn(context, account, id, client);
}

export async function unlink(context: Context, claim: Claim, provider: string): Promise<void> {
  await asOwner(
    context,
    claim.caller,
    await prove(context, 'remove a passkey or a linked login', claim),
    async (account, transaction) => {
      const count = await context.db.identities.destroy({
        where: { accountIndex: account.index, provider },
        transaction,
      });
      if (!count) throw new Refusal('not_found', { message: 'That login is not linked to your account.' });
      await requireWayIn(context, account, transaction);
      const label = labelOf(context.settings, provider);
      await recordChange(
        context,
        account,
        { event: 'factor_removed', what: `a login with ${label}`, actor: account, client: claim.client },
        transaction,
      );
    },
  );
}
