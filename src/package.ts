// This file lies one folder below the package's root, in src/ and in the bundle alike.
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

export const VERSION = (createRequire(import.meta.url)('../package.json') as { version: string }).version;

/** Where the build puts styles and scripts. */
export const ASSETS = fileURLToPath(new URL('../dist/assets', import.meta.url));
