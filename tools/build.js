// Builds dist/: the server through tsc, and what browsers load through esbuild.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

rmSync('dist', { recursive: true, force: true });
// `npm run lint` checks the types; skipping that here halves the time to a first start.
execFileSync(process.execPath, [createRequire(import.meta.url).resolve('typescript/bin/tsc'), '--noCheck'], {
  stdio: 'inherit',
});
chmodSync('dist/cli.js', 0o755);

await build({ entryPoints: ['src/pages/style.css'], outdir: 'dist/assets', bundle: true, minify: true });
