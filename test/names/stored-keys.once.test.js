// These functions compute what is stored, in released migrations too. A changed result needs a new migration.
import { sha256 } from '../../src/base/random.js';
import { emailKey } from '../../src/names/email.js';
import { kindOf } from '../../src/names/hash-kind.js';
import { inboxOf } from '../../src/names/inbox.js';
import { normalNetwork } from '../../src/names/network.js';
import { usernameKey } from '../../src/names/username.js';

test.each([
  [emailKey, ' Ann+x@Bücher.EXAMPLE ', 'ann+x@xn--bcher-kva.example'],
  [emailKey, 'ANNE\u0301@example.com', 'anné@example.com'],
  [emailKey, 'ΟΔΟΣ@example.com', 'οδοσ@example.com'],
  [emailKey, 'a@ex%41mple.com', 'a@ex%41mple.com'],
  [usernameKey, ' Old Näme ', 'old näme'],
  [kindOf, `$2y$10$${'a'.repeat(53)}`, '$2b$10'],
  [kindOf, `$hmac$2b$11$${'a'.repeat(53)}`, '$2b$11'],
  [kindOf, `$argon2id$v=19$m=19456,t=2,p=1$${'a'.repeat(22)}$${'a'.repeat(43)}`, '$argon2id$v=19$m=19456,t=2,p=1'],
  [kindOf, 'pbkdf2_sha256$1000$salt$hash', null],
  [normalNetwork, '::ffff:203.0.113.5', '203.0.113.5/32'],
  [normalNetwork, '2001:DB8:0:1::9/64', '2001:db8:0:1::/64'],
  [sha256, 'abc', 'ungWv48Bz-pBQUDeXa4iI7ADYaOWF3qctBD_YfIAFa0'],
])('%p of %j is %j', (compute, given, stored) => expect(compute(given)).toBe(stored));

test.each([
  ['Wren+a+b@Example.com', 'wren@example.com'],
  ['w.ren@example.com', 'w.ren@example.com'],
  ['W.ren+1@googlemail.com', 'wren@gmail.com'],
])('the inbox of %s is %s', (email, inbox) => expect(inboxOf(email)).toBe(inbox));
