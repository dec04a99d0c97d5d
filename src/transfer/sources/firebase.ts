// firebase auth:export, as JSON or as its CSV, which has no header.
import { linkOf, listIn, type Source } from './source.js';
import { readTable } from './table.js';

const ofProvider = (name: string): string[] => ['Id', 'Email', 'Name', 'Photo'].map((field) => name + field);

/** Custom claims follow these, with their commas unquoted. */
export const FIREBASE_COLUMNS = [
  ...['localId', 'email', 'emailVerified', 'passwordHash', 'salt', 'displayName', 'photoUrl'],
  ...['google', 'facebook', 'twitter', 'github'].flatMap(ofProvider),
  ...['createdAt', 'lastSignedInAt', 'phoneNumber', 'disabled'],
];

export const isFirebaseRow = (cells: string[]): boolean =>
  cells.length >= 25 && /^[\s"]*(true|false)[\s"]*$/i.test(cells[2] ?? '');

export const firebase: Source = {
  name: 'firebase',
  label: 'Firebase',
  recognises: (row) => row.has('localid'),
  read(row, hashes) {
    const [part, salt] = [readTable(row), row.text('salt')];
    const others = ['facebook', 'twitter'].flatMap((provider) => linkOf(provider, row.text(`${provider}id`)));
    const listed = listIn(row, 'provideruserinfo').flatMap(({ providerId, rawId }) => linkOf(providerId, rawId));
    return {
      ...part,
      id: row.text('localid'),
      verified: part.verified ?? false,
      password: part.password && hashes.firebase(part.password, salt),
      staff: /"admin":\s*true/.test(row.text('customattributes') ?? ''),
      identities: [...(part.identities ?? []), ...others, ...listed],
    };
  },
};
