// Whatever works once and for a short time: mailed links, challenges. Only a digest of the token is stored.
import { Op, type Transaction } from 'sequelize';
import type { Context } from '../base/context.js';
import { Refusal, type ErrorCode } from '../base/errors.js';
import { randomToken, sha256 } from '../base/random.js';

export interface Ticket<Data> {
  tokenHash: string;
  accountIndex: number | null;
  data: Data;
  spent: boolean;
}

interface Owner {
  accountIndex?: number;
  emailKey?: string;
}

export class TicketKind<Data> {
  constructor(
    readonly purpose: string,
    readonly lifetime: number,
    private readonly refusal: ErrorCode = 'invalid_link',
  ) {}

  /** Returns the token. */
  async issue(
    { db, clock }: Context,
    owner: Owner,
    data: Data,
    transaction: Transaction,
    token = randomToken(),
  ): Promise<string> {
    const row = { tokenHash: sha256(token), purpose: this.purpose, expiresAt: clock() + this.lifetime };
    await db.tickets.create({ ...row, ...owner, data: JSON.stringify(data) }, { transaction });
    return token;
  }

  async find({ db, clock }: Context, token: string): Promise<Ticket<Data> | undefined> {
    const tokenHash = sha256(token);
    const where = { tokenHash, purpose: this.purpose, expiresAt: { [Op.gt]: clock() } };
    const row = await db.tickets.findOne({ where });
    if (!row) return undefined;
    return {
      tokenHash,
      accountIndex: row.accountIndex,
      data: JSON.parse(row.data) as Data,
      spent: row.spentAt !== null,
    };
  }

  /** Finds a ticket that can still be spent, or refuses. Of several tokens, it takes the first that has one. */
  async open(context: Context, tokens: string | string[]): Promise<Ticket<Data>> {
    for (const token of [tokens].flat()) {
      const ticket = await this.find(context, token);
      if (ticket && !ticket.spent) return ticket;
    }
    throw new Refusal(this.refusal);
  }

  /** Changes what an unspent ticket holds, unless someone else has since it was read. Says whether it did. */
  async rewrite(
    { db }: Context,
    ticket: Ticket<Data>,
    data: Data,
    transaction?: Transaction,
    accountIndex = ticket.accountIndex,
  ): Promise<boolean> {
    const sql = 'UPDATE tickets SET data = ?, accountIndex = ? WHERE tokenHash = ? AND data = ? AND spentAt IS NULL';
    const values = [JSON.stringify(data), accountIndex, ticket.tokenHash, JSON.stringify(ticket.data)];
    return (await db.execute(sql, values, transaction)).count > 0;
  }

  /** For a token that someone else made. True the first time that it is shown, to one caller alone. */
  async isFresh({ db, clock }: Context, token: string): Promise<boolean> {
    const sql = `INSERT ${db.embedded ? 'OR ' : ''}IGNORE INTO tickets (tokenHash, purpose, data, spentAt, expiresAt) VALUES (?, ?, '{}', ?, ?)`;
    return (
      (await db.execute(sql, [sha256(`${this.purpose} ${token}`), this.purpose, clock(), clock() + this.lifetime]))
        .count > 0
    );
  }

  /** Of any number of callers at once, all but one are refused. */
  async spend({ db, clock }: Context, { tokenHash }: { tokenHash: string }, transaction: Transaction): Promise<void> {
    const [count] = await db.tickets.update({ spentAt: clock() }, { where: { tokenHash, spentAt: null }, transaction });
    if (!count) throw new Refusal(this.refusal);
  }
}

/** Where whoever asked for a link was going, even if the link is spent or has just expired. */
export async function returnOfLink({ db }: Context, token: string): Promise<string | undefined> {
  const row = await db.tickets.findByPk(sha256(token));
  return row ? (JSON.parse(row.data) as { returnTo?: string }).returnTo : undefined;
}
