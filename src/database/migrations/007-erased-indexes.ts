import { createTable, type Migration } from '../schema.js';

/** Bare numbers, so that an import can neither give one to someone else nor bring its owner back. */
export const up: Migration = ({ db }) => createTable(db, 'erasedIndexes', 'number INT NOT NULL PRIMARY KEY');
