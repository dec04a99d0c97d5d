import type { Client, Context } from '../base/context.js';
import { Refusal } from '../base/errors.js';
import { limitCode } from '../limits/guesses.js';
import type { Tokens } from '../sessions/access-tokens.js';
import { admit, SECOND_FACTOR, type Proof } from '../sessions/admit.js';
import { spendCode } from './codes.js';

/** Finishes a login that was answered with a challenge. A wrong code leaves the challenge open. */
export async function logInWithCode(
  context: Context,
  challenges: string[],
  code: string,
  client: Client,
): Promise<[Tokens, Proof['refreshIn']]> {
  const ticket = await SECOND_FACTOR.open(context, challenges);
  const { account, refreshIn } = ticket.data;
  const spend: Proof['spend'] = async (transaction) => {
    if (!(await spendCode(context, account.index, code, transaction))) return false;
    await SECOND_FACTOR.spend(context, ticket, transaction);
    return true;
  };
  const tokens = await limitCode(context, account, client, () =>
    admit(context, { ...ticket.data, secondFactor: true, spend }, client).catch((error: unknown) => {
      if (error instanceof Refusal && error.code === 'invalid_code') return undefined;
      throw error;
    }),
  );
  if (!tokens) throw new Refusal('invalid_code');
  return [tokens, refreshIn];
}
