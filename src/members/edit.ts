// What members change in their own account with one request.
import { updateAndAnnounce } from '../accounts/accounts.js';
import { audit } from '../audit/audit.js';
import type { Context } from '../base/context.js';
import { DAY } from '../base/time.js';
import { limitChanges } from '../limits/requests.js';
import { asOwner, prove, type Claim } from '../proof/proof.js';
import { accountOf } from '../sessions/authenticate.js';
import { storePassword } from './credentials.js';

interface Edit {
  contact?: boolean | null;
  password?: string | null;
  /** Lets a password be set without the old one. It then proves nothing for a day. */
  proofOptional?: boolean;
}

/** All of it happens, or none. */
export async function editAccount(
  context: Context,
  claim: Claim,
  { contact, password, proofOptional }: Edit,
): Promise<void> {
  const { caller, client } = claim;
  const unproven = proofOptional && !claim.password && !(await context.db.authenticators.findByPk(caller.index));
  const proven = await (password && !unproven ? prove(context, claim) : accountOf(context, caller));
  // Apart, or a stolen access token could use up the owner's changes of password.
  await limitChanges(context, proven, password ? 'credentials' : 'preferences');
  const hash = password && (await context.passwords.hash(password));

  await asOwner(context, caller, proven, async (account, transaction) => {
    const by = { actor: account, client };
    // Changing it once more must not launder a password that was set without proof.
    const unprovenUntil = unproven ? context.clock() + DAY : account.unprovenUntil;
    if (hash)
      await storePassword(
        context,
        account,
        { hash, event: 'password_changed', by, keep: caller.session?.id, unprovenUntil },
        transaction,
      );
    if (typeof contact !== 'boolean' || contact === account.contact) return;
    await updateAndAnnounce(context, 'account.updated', account, { contact }, transaction);
    await audit(context, 'contact_changed', { ...by, target: account, detail: { contact } }, transaction);
  });
}
