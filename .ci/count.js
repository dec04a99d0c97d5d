// A skipped test counts as failed, and so does a step that failed without a failing test to show for it.
import { readFileSync } from 'node:fs';

const [file, failedSteps] = process.argv.slice(2);
const results = JSON.parse(readFileSync(file, 'utf8') || '{}');
const sum = (...names) => names.reduce((total, name) => total + (results[name] ?? 0), 0);

const broken = sum('numFailedTests', 'numRuntimeErrorTestSuites');
const failed = broken + sum('numPendingTests', 'numTodoTests') + Math.max(Number(failedSteps) - (broken ? 1 : 0), 0);
console.log(`${sum('numPassedTests')} passed, ${failed} failed`);
process.exitCode = failed ? 1 : 0;
