import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { readEnvFile } from '../../src/settings/env-file.js';
import { VARIABLES } from '../../src/settings/schema.js';
import { parseSettings } from '../../src/settings/settings.js';

const rows = readFileSync('docs/settings.md', 'utf8')
  .split('\n')
  .filter((line) => /^\| `[A-Z]/.test(line))
  .map((line) => line.split('|').map((cell) => cell.trim()));

test('the settings page lists every setting and no other, with its real default', () => {
  const documented = rows.flatMap(([, names, fallback]) =>
    names.match(/[A-Z_\d]{2,}/g).map((name) => [name, VARIABLES[name]?.parse(/^`([^`]*)`$/.exec(fallback)?.[1])]),
  );
  expect(Object.fromEntries(documented)).toStrictEqual(
    Object.fromEntries(Object.entries(VARIABLES).map(([name, schema]) => [name, schema.parse(undefined)])),
  );
});

test('.envdev is valid, names only settings, and matches the SQL that goes with it', () => {
  const file = readEnvFile('.envdev');
  expect(Object.keys(VARIABLES)).toEqual(expect.arrayContaining(Object.keys(file.values)));
  const { DB_USERNAME, DB_PASSWORD, SECRET_ACCESS } = parseSettings({}, file);
  expect(SECRET_ACCESS).toBe('access');
  expect(readFileSync('tools/create_database.sql', 'utf8')).toContain(
    `'${DB_USERNAME}'@'127.0.0.1' IDENTIFIED BY '${DB_PASSWORD}'`,
  );
});

test('each test that the security page quotes exists', () => {
  const quoted = [...readFileSync('docs/security.md', 'utf8').matchAll(/\]\(\.\.\/(test\/\S+)\): "(.*?)"/g)];
  expect(quoted.length).toBeGreaterThan(30);
  expect(quoted.filter(([, path, words]) => !readFileSync(path, 'utf8').includes(words)).map(([all]) => all)).toEqual(
    [],
  );
});

test('every link within the manual leads somewhere', () => {
  const anchorsOf = (path) =>
    readFileSync(path, 'utf8')
      .match(/^#+ .*/gm)
      .map((line) =>
        line
          .toLowerCase()
          .replace(/^#+ |\]\(.*?\)|[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  const pages = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []))];
  const broken = pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, file, anchor]) => {
      const path = file ? join(dirname(page), file) : page;
      return existsSync(path) && (!anchor || anchorsOf(path).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});
