// Limits on requests that send mail or write rows, whether or not they succeed.
import type { Client, Context } from '../base/context.js';
import { emailKey } from '../names/email.js';
import { clientKey } from './client-key.js';
import { count } from './counters.js';

/** A +tag, or dots at Gmail, make another address for the same inbox. */
function inboxOf(email: string): string {
  const [local = '', domain = ''] = emailKey(email).split('@');
  const plain = local.split('+')[0] as string;
  return /^(gmail|googlemail)\.com$/.test(domain) ? `${plain.replaceAll('.', '')}@gmail.com` : `${plain}@${domain}`;
}

/**
 * For mail that anyone can cause. It is counted whether or not the address has an account, and apart for each
 * purpose, so that a flood of signups cannot block the owner's recovery.
 */
export async function limitMail(
  context: Context,
  purpose: 'signup' | 'recovery' | 'email' | 'login',
  email: string,
  client: Client,
): Promise<void> {
  // These two go only to an account's own address. Counting its variants would let a stranger use up the owner's
  // allowance with requests that send nothing.
  const key = `${purpose} ${purpose === 'recovery' || purpose === 'login' ? emailKey(email) : inboxOf(email)}`;
  await count(context, [
    { limit: purpose === 'signup' ? 'signupsPerClient' : 'mailsPerClient', key: clientKey(client, 'wide') },
    { limit: 'mailsPerAddress', key },
    { limit: 'mailsPerAddressDaily', key },
  ]);
}

/** For changes to an account that cost a hash or send its owner a notice. */
export async function limitChanges(
  context: Context,
  { index }: { index: number },
  kind: 'credentials' | 'preferences' = 'credentials',
): Promise<void> {
  await count(context, [{ limit: 'changesPerAccount', key: `${kind} ${index}` }]);
}

/** For a signup that sends no mail. */
export async function limitSignups(context: Context, client: Client): Promise<void> {
  await count(context, [{ limit: 'signupsPerClient', key: clientKey(client, 'wide') }]);
}

/** For steps of a login that anyone can take. */
export async function limitChallenges(context: Context, client: Client): Promise<void> {
  await count(context, [{ limit: 'challengesPerClient', key: clientKey(client, 'wide') }]);
}
