// An ordinary table of users, by the names that its columns commonly have. The other sources build on this.
import { Cells, EMAILS, OWNERS } from '../reading/cells.js';
import { type Link, linkOf, type Part, type Source } from './source.js';

const IDS = ['id', 'uid', 'userid', 'uuid', 'index'];
const PASSWORDS = [
  'passwordhash',
  'hashedpassword',
  'encryptedpassword',
  'passworddigest',
  'password',
  'hash',
  'passhash',
  'passwd',
  'pwd',
  'userpass',
  'localpassword',
];
const flagsFor = (...words: string[]): string[] =>
  words.flatMap((word) => [word, `is${word}`, `${word}at`, `${word}on`]);
const VERIFIED = flagsFor('verified', 'emailverified', 'confirmed', 'emailconfirmed', 'activated');
const DELETED = flagsFor('deleted', 'removed', 'discarded');
const DISABLED = flagsFor('disabled', 'deactivated', 'inactive');
const ACTIVE = ['active', 'isactive', 'enabled', 'isenabled'];
const BANNED = flagsFor('banned', 'blocked', 'suspended', 'locked');
const BANNED_UNTIL = [
  'banneduntil',
  'banexpires',
  'banexpiresat',
  'blockeduntil',
  'suspendeduntil',
  'lockeduntil',
  'lockuntil',
  'lockoutend',
];
const STAFF = ['admin', 'isadmin', 'issuperuser', 'isstaff', 'issuperadmin', 'mod', 'moderator', 'ismoderator'];
const TOTP = ['totpsecret', 'otpsecret', 'twofactorsecret', 'mfasecret', 'google2fasecret', '2fasecret'];
const HAS_FACTOR = [
  'twofactorenabled',
  'istwofactorenabled',
  'totpenabled',
  'mfaenabled',
  '2faenabled',
  'otprequiredforlogin',
  'twofactorconfirmedat',
];

/** The columns by which a table is told from a file in Postern's own plain form. */
export const FOREIGN_COLUMNS = [...IDS, ...VERIFIED, ...DELETED, ...DISABLED, ...ACTIVE, ...BANNED, ...TOTP].filter(
  (name) => !['index', 'banned', 'isbanned'].includes(name),
);

const linksIn = (row: Cells): Link[] => [
  ...['google', 'github', 'discord'].flatMap((provider) => linkOf(provider, row.text(`${provider}id`))),
  ...linkOf(
    row.text('provider', 'providername'),
    row.text('providerid', 'provideruserid', 'provideraccountid') ?? row.peek('uid'),
  ),
];

function factorIn(row: Cells): Pick<Part, 'totp' | 'hasFactor'> {
  const [totp, hasFactor] = [row.text(...TOTP), row.says(...HAS_FACTOR)];
  // A secret whose setup was never finished would lock its owner out.
  return row.has(...HAS_FACTOR) && !hasFactor ? {} : { totp, hasFactor: hasFactor || Boolean(totp) };
}

export function readTable(row: Cells): Part {
  const password = row.text(...PASSWORDS);
  // bcrypt's salt is a part of its hash, and some apps keep a copy.
  if (password?.startsWith(row.peek('salt') ?? '$')) row.skip('salt');
  const states = {
    password,
    identities: linksIn(row),
    ...factorIn(row),
    banned: row.says(...BANNED),
    bannedUntil: row.time(...BANNED_UNTIL),
    banReason: row.text('banreason', 'bannedreason'),
  };
  if (row.has(...OWNERS) && !row.has(...EMAILS, 'username')) return { ...states, id: row.text(...OWNERS), aside: true };
  const role = row.text('role', 'roles', 'usertype') ?? '';
  return {
    ...states,
    id: row.text(...IDS),
    email: row.text(...EMAILS),
    username: row.text('username', 'login', 'userlogin', 'handle'),
    nickname: row.text('nickname'),
    displayName: row.text('displayname'),
    verified: row.has(...VERIFIED) ? row.says(...VERIFIED) && !row.denies(...VERIFIED) : undefined,
    deleted: row.says(...DELETED),
    disabled: [row.says(...DISABLED), row.denies(...ACTIVE), /\b(banned|blocked|suspended)\b/i.test(role)].includes(
      true,
    ),
    staff: row.says(...STAFF) || /admin|moderator|staff|superuser/i.test(role),
    contact: row.says('contact'),
    createdAt: row.time('createdat', 'created', 'createdon', 'datejoined', 'registeredat', 'userregistered'),
    updatedAt: row.time('updatedat', 'updated'),
    lastLoginAt: row.time('lastloginat', 'lastlogin', 'lastsigninat', 'lastsignedinat'),
  };
}

export const table: Source = { name: 'table', label: 'a table of users', recognises: () => true, read: readTable };

export const mongo: Source = {
  name: 'mongo',
  label: 'mongoexport',
  recognises: ({ entries }) => entries.some(([heading]) => heading === '_id'),
  read: readTable,
};

export const laravel: Source = {
  name: 'laravel',
  label: 'Laravel',
  recognises: (row) => row.has('remembertoken'),
  read(row) {
    row.skip('twofactorrecoverycodes');
    return readTable(row);
  },
};
