// What every page has around it.
import { start } from '../support/postern.js';

const asBrowser = { headers: { Accept: 'text/html' } };
const GAME = 'https://game.example.com';

test('every page has an icon, the legal links and a way back', async () => {
  const s = await start({
    WEB_ORIGIN: GAME,
    SITE_NAME: '<élan',
    SITE_TERMS: `${GAME}/terms`,
    SITE_PRIVACY: `${GAME}/privacy`,
    DEVICE_CLIENTS: '[{"id":"a","name":"A"}]',
  });
  for (const path of [
    '/account',
    '/account/login',
    '/account/signup',
    '/account/forgot',
    '/account/continue',
    '/device',
    '/console',
    '/auth/reset?token=spent',
    '/nowhere',
  ]) {
    const { text } = await s.call(`GET ${path}`, asBrowser);
    for (const part of [
      `href="${GAME}/terms"`,
      `href="${GAME}/privacy"`,
      `class="back" href="${GAME}"`,
      'href="/assets/icon.svg"',
    ])
      expect(text).toContain(part);
  }
  const backOf = async (returnTo) =>
    /class="back" href="(.*?)"/.exec((await s.call(`GET /account/login?returnTo=${returnTo}`, asBrowser)).text)[1];
  expect([await backOf(`${GAME}/play`), await backOf('/console'), await backOf('https://elsewhere.example')]).toEqual([
    `${GAME}/play`,
    GAME,
    GAME,
  ]);
  expect(await (await fetch(`${s.url}/favicon.ico`)).text()).toMatch(/>\s*É\s*<\/text>/);
});

test('/ leads to the account, and a missing page is a page to a browser and JSON to a program', async () => {
  const s = await start();
  const [page, json] = [await s.call('GET /nowhere', asBrowser), await s.call('GET /nowhere')];

  expect([page.status, page.text.includes('There is no such page'), json.status, json.body.code]).toEqual([
    404,
    true,
    404,
    'not_found',
  ]);
  expect((await s.call('GET /')).headers.location).toBe('/account');
  expect((await (await s.restart({ PAGES: 'off' })).call('GET /')).headers.location).toBe('/docs');
});
