// Builds dist/: the server through tsc, and what others load through esbuild. `npm run lint` checks the types.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [tsc, '--project', 'tsconfig.build.json'], { stdio: 'inherit' });
chmodSync('dist/cli.js', 0o755);

const forBrowsers = { bundle: true, minify: true, format: 'esm', target: 'es2022' } as const;
await build({ ...forBrowsers, entryPoints: ['src/sdk/client.ts'], outdir: 'dist/sdk', sourcemap: true });
await build({
  ...forBrowsers,
  entryPoints: ['src/pages/style.css', 'src/pages/scripts/*.ts'],
  outdir: 'dist/assets',
  splitting: true,
});

await build({
  entryPoints: ['src/sdk/verify.ts'],
  outfile: 'dist/sdk/verify.cjs',
  bundle: true,
  platform: 'node',
  packages: 'external',
});
copyFileSync('dist/sdk/verify.d.ts', 'dist/sdk/verify.d.cts');
