// Where imported accounts go: the database, or for a dry run a scratch file that only remembers who came before.
import Libsql from 'libsql';
import { withKeys } from '../accounts/accounts.js';
import type { Context } from '../base/context.js';
import type { Account } from '../database/models.js';
import { banInboxes } from '../limits/banned-inboxes.js';
import { writeFactors } from './factors.js';
import { writeHistories } from './histories.js';
import type { AccountRecord } from './record.js';

export interface Keys extends Pick<Account, 'emailKey' | 'usernameKey'> {
  index?: number | null;
}

export type Newcomer = AccountRecord & Keys;

export interface Destination {
  /** The accounts that share an index, address or name with any of these. An erased one has only its index. */
  holders(wanted: Keys[]): Promise<Keys[]>;
  add(newcomers: Newcomer[]): Promise<void>;
}

export function database(context: Context): Destination {
  const { db, clock } = context;
  return {
    async holders(wanted) {
      const attributes = ['index', 'emailKey', 'usernameKey'] as const;
      const found = [];
      for (const key of attributes) {
        const where = { [key]: wanted.flatMap((one) => one[key] ?? []) };
        found.push(...(await db.accounts.findAll({ attributes: [...attributes], where, raw: true })));
      }
      const erased = await db.erasedIndexes.findAll({ where: { number: wanted.flatMap(({ index }) => index ?? []) } });
      return [...found, ...erased.map(({ number }) => ({ index: number, emailKey: '', usernameKey: '' }))];
    },
    async add(newcomers) {
      const rows = newcomers.map(({ createdAt = clock(), updatedAt = createdAt, deletion, hash = null, ...rest }) =>
        withKeys({
          ...rest,
          hash,
          createdAt: new Date(createdAt),
          updatedAt: new Date(updatedAt),
          // Sessions are not carried over, so a guest is erased, and the game's servers hear of that.
          deletion: deletion || rest.guest ? new Date(deletion ?? clock()) : null,
        }),
      );
      await db.transaction(async (transaction) => {
        await db.accounts.bulkCreate(rows, { transaction });
        for (const { index, factors, ...histories } of newcomers) {
          if (index && factors) await writeFactors(context, index, factors, transaction);
          if (index) await writeHistories(context, index, histories, transaction);
        }
        const emailKey = newcomers.filter(({ banned }) => banned).flatMap((one) => one.emailKey ?? []);
        if (emailKey.length)
          await banInboxes(context, await db.accounts.findAll({ where: { emailKey }, transaction }), transaction);
      });
    },
  };
}

export function rehearsal(real: Destination): Destination {
  // With no name, SQLite keeps it in a temporary file and deletes that itself.
  const scratch = new Libsql('');
  scratch.exec('CREATE TABLE seen (`index` INT UNIQUE, emailKey TEXT UNIQUE, usernameKey TEXT UNIQUE); BEGIN');
  const find = scratch.prepare('SELECT * FROM seen WHERE `index` = ? OR emailKey = ? OR usernameKey = ?');
  const insert = scratch.prepare('INSERT INTO seen VALUES (?, ?, ?)');
  const values = ({ index, emailKey, usernameKey }: Keys): unknown[] => [index ?? null, emailKey, usernameKey];
  return {
    holders: async (wanted) => [
      ...(await real.holders(wanted)),
      ...wanted.flatMap((one) => find.all(values(one)) as Keys[]),
    ],
    add: (newcomers) => Promise.resolve(newcomers.forEach((one) => insert.run(values(one)))),
  };
}
