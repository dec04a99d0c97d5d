#!/usr/bin/env node
import { Command } from 'commander';
import { OperatorError } from './errors.js';

// Each command loads its own code, so that none pays for another's.
const program = new Command('postern').description('A login service. Settings come from the environment and .env.');

program
  .command('serve')
  .description('run the service')
  .action(async () => (await import('./commands/serve.js')).serve());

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
