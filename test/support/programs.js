import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];

/** The path of the first of these programs that is installed. */
export const find = (...names) => names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);

export const has = {
  mariadb: Boolean(find('mariadbd') && find('mariadb-install-db')),
};

const WHAT = {
  mariadb: 'every test on MariaDB (mariadbd and mariadb-install-db are not on the PATH)',
};

export const skipped = Object.keys(has).flatMap((name) => (has[name] ? [] : [WHAT[name]]));
