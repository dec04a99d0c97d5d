// What 50,000 watched connections cost a sibling. It runs alone, with --expose-gc, against the Postern at argv[2].
import { subscribe } from 'node:diagnostics_channel';
import { setTimeout as sleep } from 'node:timers/promises';
import { createVerifier } from '../../dist/sdk/verify.js';

const COUNT = 50_000;
const sidOf = (n) => String(n).padStart(22, '0');
const heap = () => (globalThis.gc(), process.memoryUsage().heapUsed / 1e6);

let [requests, ended] = [0, 0];
subscribe('http.client.request.start', () => requests++);
const verifier = createVerifier({ url: process.argv[2] });
await sleep(1000);

for (const [what, admin, exp] of [
  ['live tokens', false, 4e9],
  ['expired tokens, which are asked about', false, 1],
]) {
  const all = Array.from({ length: COUNT }, (_, i) => ({ sid: sidOf(i + 1), admin, mod: false, exp }));
  const [heapBefore, requestsBefore] = [heap(), requests];
  const stops = all.map((claims) => verifier.watch(claims, () => ended++));
  await sleep(10_000);
  console.log(
    `  ${what}: ${(heap() - heapBefore).toFixed(1)} MB, ${requests - requestsBefore} requests in ten seconds, ${ended} wrong ends of ${all.length}`,
  );
  for (const stop of stops) stop();
}
const before = heap();
const stops = Array.from({ length: COUNT }, (_, i) =>
  verifier.watch({ sid: sidOf(i + 1), roles: ['a', 'b', 'c'], exp: 4e9 }, () => ended++),
);
console.log(`  with three roles each: ${(heap() - before).toFixed(1)} MB for ${stops.length}`);
verifier.close();
