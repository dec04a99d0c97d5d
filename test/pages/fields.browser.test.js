import { audit, watch } from '../support/audit-page.js';
import { fill, newProfile, press, sees } from '../support/browser.js';
import { start } from '../support/postern.js';

const PROVIDERS = Object.fromEntries(
  ['DISCORD', 'GOOGLE', 'GITHUB', 'TWITCH'].flatMap((name) => [
    [`${name}_CLIENT_ID`, 'id'],
    [`${name}_CLIENT_SECRET`, 'secret'],
  ]),
);

test('by keyboard alone: faults show beside their fields, a password can be shown, and its rules come first', async () => {
  const game = 'https://game.example.com';
  const s = await start(
    {
      ...PROVIDERS,
      STEAM_API_KEY: 'key',
      GUESTS: 'on',
      SITE_NAME: 'Emberfall',
      WEB_ORIGIN: game,
      SITE_TERMS: `${game}/terms`,
      SITE_PRIVACY: `${game}/privacy`,
    },
    { ticking: true },
  );
  const page = watch(await (await newProfile()).newPage());
  await page.goto(`${s.url}/account/login`);
  await audit(page, 'login-providers');
  await page.goto(`${s.url}/nowhere`);
  await audit(page, 'not-found');

  await page.goto(`${s.url}/account/signup`);
  const password = page.getByLabel('Password', { exact: true });
  const keys = async (...all) => {
    for (const key of all) await page.keyboard.press(key);
  };
  await keys('Tab', 'Enter');
  expect(await page.locator('#signup .field .error').allTextContents()).toEqual([
    ...Array(3).fill('Please fill this in.'),
    '',
  ]);
  await keys('a', 'Tab', 'b', 'Tab', 'x', 'y', 'z', 'Tab', 'Space');
  await sees(page, '5 more to go');
  expect(await password.getAttribute('type')).toBe('text');
  await audit(page, 'signup-typing');

  await fill(page, { 'Email address': 'wren@example.com', Username: 'wren', Password: 'password123' });
  await press(page, 'Create account');
  await sees(page, 'too common');
  expect([await password.getAttribute('type'), await password.getAttribute('aria-invalid')]).toEqual([
    'password',
    'true',
  ]);
});
