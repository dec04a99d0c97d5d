// Builds dist/. `npm run lint` checks the types.
import { execFileSync } from 'node:child_process';
import { chmodSync, copyFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const require = createRequire(import.meta.url);
const { dependencies } = require('../package.json') as { dependencies: object };
const [forNode, forBrowsers] = [
  { bundle: true, platform: 'node', target: 'node20', format: 'esm', external: Object.keys(dependencies) },
  { bundle: true, minify: true, target: 'es2022', format: 'esm' },
] satisfies Parameters<typeof build>[0][];

rmSync('dist', { recursive: true, force: true });
execFileSync(process.execPath, [require.resolve('typescript/bin/tsc'), '--project', 'tsconfig.build.json'], {
  stdio: 'inherit',
});

// Loading files is most of a start, so the server is bundled, with the part of zod that it uses.
await build({ ...forNode, entryPoints: ['src/cli.ts', 'src/index.ts'], outdir: 'dist', splitting: true });
copyFileSync(require.resolve('zod/package.json').replace('package.json', 'LICENSE'), 'dist/LICENSE-zod');
chmodSync('dist/cli.js', 0o755);

await build({ ...forNode, entryPoints: ['src/sdk/verify.ts'], outfile: 'dist/sdk/verify.js' });
await build({ ...forNode, entryPoints: ['src/sdk/verify.ts'], outfile: 'dist/sdk/verify.cjs', format: 'cjs' });
copyFileSync('dist/sdk/verify.d.ts', 'dist/sdk/verify.d.cts');
await build({ entryPoints: ['src/sdk/react.ts'], outdir: 'dist/sdk', target: 'es2022' });
await build({ ...forBrowsers, entryPoints: ['src/sdk/client.ts'], outdir: 'dist/sdk', sourcemap: true });
await build({
  ...forBrowsers,
  entryPoints: ['src/pages/style.css', 'src/pages/scripts/*.ts'],
  outdir: 'dist/assets',
  splitting: true,
});
