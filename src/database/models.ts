// The tables as Sequelize sees them. Migrations alone make them.
import { DataTypes, type DataType, type Model, type ModelStatic, type Optional, type Sequelize } from 'sequelize';
import type {
  Account,
  AddressBan,
  AuditEvent,
  Authenticator,
  CounterRow,
  Fact,
  Identity,
  KnownClient,
  OutboxItem,
  Passkey,
  Revocation,
  Session,
  StoredKey,
  Ticket,
} from './rows.js';

type Nullable<Row> = { [Name in keyof Row]: null extends Row[Name] ? Name : never }[keyof Row];
export type Table<Row extends object, Defaulted extends keyof Row = never> = ModelStatic<
  Model<Row, Optional<Row, Defaulted | Nullable<Row>>> & Row
>;

type AccountDefaults = 'index' | 'type' | 'admin' | 'mod' | 'banned' | 'contact' | 'credentialVersion' | 'revision';

export interface Models {
  accounts: Table<Account, AccountDefaults>;
  sessions: Table<Session>;
  tickets: Table<Ticket>;
  outbox: Table<OutboxItem, 'id'>;
  audit: Table<AuditEvent, 'id'>;
  facts: Table<Fact>;
  erasedIndexes: Table<{ number: number }>;
  authenticators: Table<Authenticator>;
  passkeys: Table<Passkey>;
  identities: Table<Identity>;
  counters: Table<CounterRow>;
  knownClients: Table<KnownClient>;
  revocations: Table<Revocation>;
  signingKeys: Table<StoredKey>;
  addressBans: Table<AddressBan>;
}

const { BIGINT: NUMBER, BOOLEAN, DATE, TEXT } = DataTypes;
const KEY = { type: TEXT, primaryKey: true };
const NUMBER_KEY = { type: NUMBER, primaryKey: true };
const SERIAL = { ...NUMBER_KEY, autoIncrement: true };
const FLAG = { type: BOOLEAN, defaultValue: false };
const COUNT = { type: NUMBER, defaultValue: 0 };

export function defineModels(sequelize: Sequelize): Models {
  const table = <Row extends object>(name: string, columns: Record<keyof Row, DataType | object>): never => {
    // Sequelize writes each column's name into its options, so shared ones are copied.
    const own = Object.entries<DataType | object>(columns).map(([key, c]) => [
      key,
      typeof c === 'object' ? { ...c } : c,
    ]);
    return sequelize.define(name, Object.fromEntries(own) as Record<string, DataType>, {
      tableName: name,
      timestamps: false,
    }) as never;
  };

  return {
    accounts: table<Account>('accounts', {
      index: SERIAL,
      email: TEXT,
      emailKey: TEXT,
      username: TEXT,
      usernameKey: TEXT,
      hash: TEXT,
      hashKind: TEXT,
      type: { type: TEXT, defaultValue: 'normal' },
      admin: FLAG,
      mod: FLAG,
      banned: FLAG,
      banReason: TEXT,
      bannedUntil: NUMBER,
      contact: FLAG,
      credentialVersion: COUNT,
      revision: COUNT,
      unprovenUntil: NUMBER,
      lastLoginAt: NUMBER,
      deletion: DATE,
      createdAt: DATE,
      updatedAt: DATE,
    }),
    sessions: table<Session>('sessions', {
      id: KEY,
      accountIndex: NUMBER,
      salt: TEXT,
      rotation: TEXT,
      stamp: NUMBER,
      secondFactor: FLAG,
      address: TEXT,
      device: TEXT,
      createdAt: NUMBER,
      usedAt: NUMBER,
      sweepAt: NUMBER,
    }),
    tickets: table<Ticket>('tickets', {
      tokenHash: KEY,
      purpose: TEXT,
      accountIndex: NUMBER,
      emailKey: TEXT,
      data: TEXT,
      spentAt: NUMBER,
      expiresAt: NUMBER,
    }),
    outbox: table<OutboxItem>('outbox', {
      id: SERIAL,
      lane: TEXT,
      kind: TEXT,
      accountIndex: NUMBER,
      emailKey: TEXT,
      sealed: TEXT,
      attempts: NUMBER,
      dueAt: NUMBER,
      lastError: TEXT,
      queuedAt: NUMBER,
    }),
    audit: table<AuditEvent>('audit', {
      id: SERIAL,
      at: NUMBER,
      event: TEXT,
      actorIndex: NUMBER,
      targetIndex: NUMBER,
      address: TEXT,
      detail: TEXT,
    }),
    addressBans: table<AddressBan>('addressBans', { network: KEY, reason: TEXT, expiresAt: NUMBER, createdAt: NUMBER }),
    revocations: table<Revocation>('revocations', {
      position: NUMBER_KEY,
      digest: TEXT,
      until: NUMBER,
      expiresAt: NUMBER,
    }),
    signingKeys: table<StoredKey>('signingKeys', { number: NUMBER_KEY, sealed: TEXT, activeAt: NUMBER }),
    counters: table<CounterRow>('counters', { id: KEY, hits: NUMBER, expiresAt: NUMBER }),
    knownClients: table<KnownClient>('knownClients', { id: KEY, accountIndex: NUMBER, expiresAt: NUMBER }),
    authenticators: table<Authenticator>('authenticators', {
      accountIndex: NUMBER_KEY,
      sealed: TEXT,
      usedSteps: TEXT,
      backupCodes: TEXT,
    }),
    passkeys: table<Passkey>('passkeys', {
      id: KEY,
      accountIndex: NUMBER,
      name: TEXT,
      credentialId: TEXT,
      publicKey: TEXT,
      counter: NUMBER,
      createdAt: NUMBER,
      usedAt: NUMBER,
    }),
    identities: table<Identity>('identities', { id: KEY, accountIndex: NUMBER, provider: TEXT, createdAt: NUMBER }),
    erasedIndexes: table<{ number: number }>('erasedIndexes', { number: NUMBER_KEY }),
    facts: table<Fact>('facts', { name: KEY, value: TEXT, revision: NUMBER }),
  };
}
