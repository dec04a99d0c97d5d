import { MOST_ENTRIES, addEntry } from '../accounts/case-file.js';
import type { Context } from '../base/context.js';
import { Refusal, invalidField } from '../base/errors.js';
import type { Account } from '../database/models.js';
import { type Staff, type Which, actOn } from './staff.js';

export const maySeeNotes = ({ actor }: Staff, account: Account): boolean =>
  Boolean(actor?.admin) || !(account.admin || account.mod);

function requireMaySee(staff: Staff, account: Account): void {
  if (!maySeeNotes(staff, account)) throw new Refusal('forbidden', { message: 'Notes about staff are for admins.' });
}

/** Returns its id. The audit log is not told the text, so that removing a note removes it. */
export const addNote = (context: Context, staff: Staff, which: Which, text: string): Promise<number> =>
  actOn(context, staff, which, async ({ account, transaction, record }) => {
    requireMaySee(staff, account);
    const where = { accountIndex: account.index, kind: 'note' };
    if ((await context.db.caseEntries.count({ where, transaction })) >= MOST_ENTRIES)
      throw invalidField('text', `This account has ${MOST_ENTRIES} notes already. Remove one first.`);
    await record('note_added');
    return addEntry(context, account, staff, { kind: 'note', text }, transaction);
  });

export async function removeNote(context: Context, staff: Staff, id: number): Promise<void> {
  const { caseEntries } = context.db;
  const [note, gone] = [
    await caseEntries.findOne({ where: { id, kind: 'note' } }),
    new Refusal('not_found', { message: 'There is no such note.' }),
  ];
  if (!note) throw gone;
  await actOn(context, staff, { index: note.accountIndex }, async ({ account, transaction, record }) => {
    requireMaySee(staff, account);
    if (!staff.actor?.admin && note.byIndex !== staff.actor?.index)
      throw new Refusal('forbidden', { message: 'Only its author or an admin can remove a note.' });
    if (!(await caseEntries.destroy({ where: { id }, transaction }))) throw gone;
    await record('note_removed');
  });
}
