import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { OperatorError } from '../base/errors.js';
import { exportAccounts } from '../transfer/export.js';
import { importAccounts } from '../transfer/import.js';
import { newPrivateFile, withContext } from './run.js';

export async function importCommand(
  path: string,
  { dryRun, encoding }: { dryRun?: boolean; encoding?: string },
): Promise<void> {
  if (!(await stat(path).catch(() => undefined))?.isFile()) throw new OperatorError(`${path} is not a file.`);
  let shownAt = performance.now();
  const { imported, present, rejected, ignored } = await withContext((context) =>
    importAccounts(
      context,
      { path, encoding },
      {
        dryRun,
        onRejected: (line, reason) => console.log(`line ${line}: ${reason}`),
        onProgress(done, total) {
          if (performance.now() - shownAt < 1000) return;
          console.error(`${done} of ${total} rows`);
          shownAt = performance.now();
        },
      },
    ),
  );
  if (ignored.length) console.log(`Ignored columns: ${ignored.map((name) => JSON.stringify(name)).join(', ')}`);
  console.log(
    `${dryRun ? 'Dry run, nothing written: ' : ''}${imported} imported, ${present} already here, ${rejected} rejected`,
  );
  if (rejected) process.exitCode = 1;
}

export const exportCommand = (path: string | undefined, { csv }: { csv?: boolean }): Promise<void> =>
  withContext(async (context) => {
    const pieces = exportAccounts(context, csv || /\.csv$/i.test(path ?? '') ? 'csv' : 'jsonl');
    if (!path) return pipeline(pieces, process.stdout, { end: false });
    await pipeline(pieces, (await newPrivateFile(path)).createWriteStream());
    console.log(`Wrote ${path}`);
  });
