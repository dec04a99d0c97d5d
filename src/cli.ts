#!/usr/bin/env node
import { messageOf, OperatorError, Refusal } from './errors.js';

try {
  // The service starts without loading the argument parser.
  if (process.argv.slice(2).join(' ') === 'serve') await (await import('./commands/serve.js')).serve();
  else await (await import('./commands/program.js')).program.parseAsync();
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
