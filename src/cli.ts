#!/usr/bin/env node
import { Command } from 'commander';
import { OperatorError } from './errors.js';

// Each command loads its own code, so that none pays for another's.
const program = new Command('postern').description('A login service. Settings come from the environment and .env.');

program
  .command('serve')
  .description('run the service')
  .action(async () => (await import('./commands/serve.js')).serve());

program
  .command('migrate')
  .description("bring the database up to date, or take over auth-server 1.8's; serve does this too")
  .option('--dry-run', 'report what would happen')
  .action(async (options: object) => (await import('./commands/migrate.js')).migrateCommand(options));

program
  .command('import <file>')
  .description('add accounts from CSV or JSON Lines')
  .option('--dry-run', 'report what would happen')
  .option('--encoding <name>', 'for a file that is not UTF-8 or UTF-16, such as windows-1252')
  .action(async (file: string, options: object) =>
    (await import('./commands/transfer.js')).importCommand(file, options),
  );

program
  .command('export [file]')
  .description('write all accounts as JSON Lines, to a new file or to stdout')
  .option('--csv', 'write CSV, as a file name that ends in .csv does')
  .action(async (file: string | undefined, options: object) =>
    (await import('./commands/transfer.js')).exportCommand(file, options),
  );

program
  .command('keys')
  .description('ES256 signing keys')
  .command('rotate')
  .description('publish a new key, and retire the old one')
  .action(async () => (await import('./commands/keys.js')).rotateKeys());

try {
  await program.parseAsync();
} catch (error) {
  console.error(
    error instanceof OperatorError
      ? error.message
      : error instanceof Error
        ? `${error.message}\n${error.stack}`
        : error,
  );
  process.exit(1);
}
