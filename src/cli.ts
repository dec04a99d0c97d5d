#!/usr/bin/env node
import { Command } from 'commander';
import { messageOf, OperatorError, Refusal } from './errors.js';
import { VERSION } from './version.js';

// Each command loads its own code, so that none pays for another's.
const program = new Command('postern')
  .version(VERSION)
  .description('A login service. Settings come from the environment and .env.');

program
  .command('serve')
  .description('run the service')
  .action(async () => (await import('./commands/serve.js')).serve());

program
  .command('doctor')
  .description('check the setup, and say how to mend it')
  .option('--send-to <address>', 'send a test mail too')
  .action(async (options: object) => (await import('./commands/doctor.js')).doctor(options));

const admin = program.command('admin').description('make an admin');
admin
  .command('create <email> <username>')
  .description('make a new account an admin; the password is asked for, or read from stdin')
  .action(async (email: string, username: string) =>
    (await import('./commands/rescue.js')).adminCreate(email, username),
  );
admin
  .command('grant <username>')
  .description('make an existing account an admin')
  .action(async (username: string) => (await import('./commands/rescue.js')).adminGrant(username));

program
  .command('password')
  .description("set an account's password")
  .command('reset <username>')
  .description('the password is asked for, or read from stdin')
  .action(async (username: string) => (await import('./commands/rescue.js')).passwordReset(username));

program
  .command('backup <file>')
  .description('copy the embedded database, even while it is serving')
  .action(async (file: string) => (await import('./commands/backup.js')).backup(file));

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
  const expected = error instanceof OperatorError || error instanceof Refusal;
  // Never the whole error: one from the database carries its statement's values.
  console.error(
    expected
      ? error.message
      : `${messageOf(error).split(/\s*\bsql: /)[0]}\n${(error as Error).stack?.replace(/^[^]*?\n(?= {4}at )/, '')}`,
  );
  process.exit(1);
}
