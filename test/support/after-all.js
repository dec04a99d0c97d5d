import { skipped } from './programs.js';

export default async function afterAll() {
  await globalThis.mariaDb?.remove();
  for (const what of skipped) console.log(`Skipped: ${what}`);
}
