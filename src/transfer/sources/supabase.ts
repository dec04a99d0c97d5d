// auth.users, and with it auth.identities and auth.mfa_factors. Or the admin API's list, which has no passwords.
import { Cells, plainHeading, textOf } from '../reading/cells.js';
import { type Link, linkOf, listIn, type Source } from './source.js';
import { readTable } from './table.js';

/** A user can edit their own metadata, so it counts only for a provider that Supabase itself lists. */
function linkInMetadata(row: Cells, meta: (name: string) => string | undefined): Link[] {
  const listed = row.peek('rawappmetadata') ?? row.peek('rawappmetadataproviders') ?? '';
  const provider = /^https:\/\/(?:accounts\.|api\.)?(google|github|discord)\.com/.exec(meta('iss') ?? '')?.[1];
  return provider && listed.includes(`"${provider}"`)
    ? linkOf(provider, meta('provider_id') ?? meta('sub')).map((link) => ({ ...link, unsure: true }))
    : [];
}

export const supabase: Source = {
  name: 'supabase',
  label: 'Supabase',
  passwordsAreIn: 'the column encrypted_password of auth.users',
  passwordColumn: 'encryptedpassword',
  recognises: (row) =>
    row.has('identitydata', 'identitydatasub', 'factortype', 'instanceid', 'isssouser') ||
    row.peek('aud') === 'authenticated' ||
    (row.has('encryptedpassword') && row.has('emailconfirmedat')),
  read(row) {
    if (row.has('userid') && !row.has('encryptedpassword')) {
      const [id, active] = [row.text('userid'), row.text('status') === 'verified'];
      const totp = active && row.text('factortype') === 'totp' ? row.text('secret') : undefined;
      const identities = linkOf(row.text('provider'), row.text('providerid', 'id'));
      row.skip('');
      return { id, aside: true, identities, totp, hasFactor: active };
    }
    const stored = (row.json('rawusermetadata') ?? {}) as Record<string, unknown>;
    const meta = (name: string): string | undefined =>
      textOf(stored[name]) ??
      row.peek(plainHeading(`rawusermetadata${name}`)) ??
      row.peek(plainHeading(`usermetadata${name}`));
    // confirmed_at is set by a phone too.
    const verified = row.has('emailconfirmedat', 'phoneconfirmedat') ? row.says('emailconfirmedat') : undefined;
    const part = readTable(row);
    row.skip('raw', 'usermetadata', 'appmetadata', 'emailchange');
    const links = listIn(row, 'identities').flatMap(({ provider, id }) => linkOf(provider, id));
    return {
      ...part,
      verified: verified ?? part.verified,
      nickname: meta('username') ?? meta('user_name'),
      hasFactor: part.hasFactor || listIn(row, 'factors').some(({ status }) => status === 'verified'),
      identities: [...(part.identities ?? []), ...links, ...linkInMetadata(row, meta)],
    };
  },
};
