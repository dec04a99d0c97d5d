import { addIndex, type Migration } from '../schema.js';

/** Each signup is compared with the staff's names. */
export const up: Migration = ({ db }) => addIndex(db, 'accounts', 'mod');
