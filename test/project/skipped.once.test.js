import { skipped } from '../support/programs.js';

// What cannot run on this machine shows in the count of skipped tests, which CI refuses.
for (const what of skipped) test.todo(what);

test('the tests run on a Node that the package supports', () => {
  const [major, minor] = process.versions.node.split('.').map(Number);
  expect(major * 100 + minor).toBeGreaterThanOrEqual(2019);
});
