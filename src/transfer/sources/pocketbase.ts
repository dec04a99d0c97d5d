// An auth collection, before or after version 0.23, and with it _externalAuths.
import type { Source } from './source.js';
import { readTable } from './table.js';

export const pocketbase: Source = {
  name: 'pocketbase',
  label: 'PocketBase',
  recognises: (row) => row.has('tokenkey', 'emailvisibility', 'recordref', 'collectionid'),
  passwordsAreIn: 'pb_data/data.db, and not in what its API gives',
  read: readTable,
};
