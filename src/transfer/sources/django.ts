// The table auth_user, or dumpdata, in which allauth's and django-otp's models are read too.
import { Secret } from 'otpauth';
import { Cells } from '../reading/cells.js';
import { linkOf, type Part, type Source } from './source.js';
import { readTable } from './table.js';

function readModel(row: Cells, model: string): Part | undefined {
  const field = (name: string): string | undefined => row.text(`fields${name}`);
  const aside = { id: field('user'), aside: true };
  if (model === 'socialaccount.socialaccount') return { ...aside, identities: linkOf(field('provider'), field('uid')) };
  if (model === 'account.emailaddress' && row.says('fieldsprimary'))
    return { ...aside, verified: row.says('fieldsverified') };
  if (model === 'otp_totp.totpdevice' && row.says('fieldsconfirmed'))
    return { ...aside, hasFactor: true, totp: Secret.fromHex(field('key') ?? '').base32 };
  return model === 'mfa.authenticator' ? { ...aside, hasFactor: true, totp: field('datasecret') } : undefined;
}

export const django: Source = {
  name: 'django',
  label: 'Django',
  recognises: (row) => (row.has('issuperuser') && row.has('password')) || /^\w+\.\w+$/.test(row.peek('model') ?? ''),
  read(row) {
    const model = row.text('model');
    if (!model) return readTable(row);
    if (row.has('fieldspassword')) {
      row.unnest('fields');
      return { ...readTable(row), id: row.text('pk') };
    }
    const part = readModel(row, model);
    row.skip('');
    return part;
  },
};
