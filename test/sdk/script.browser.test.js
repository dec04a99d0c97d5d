import { newProfile, openTab } from '../support/browser.js';
import { start } from '../support/postern.js';
import { serveOnLoopback } from '../support/receiver.js';

test.each(['', 'crossorigin'])(
  'a plain page on another origin logs in with <script %s src=/postern.js>',
  async (attribute) => {
    const game = await serveOnLoopback((_, res) =>
      res.setHeader('Content-Type', 'text/html').end(`<script ${attribute} src="${s.url}/postern.js"></script>`),
    );
    const s = await start({ WEB_ORIGIN: game }, { ticking: true });
    const [person, page] = [await s.register(), await openTab(await newProfile(), game)];
    const logIn = (details) =>
      window.Postern.createClient()
        .login(details)
        .then(
          ({ username }) => username,
          (error) => error instanceof window.Postern.PosternError && error.code,
        );
    expect(await page.evaluate(logIn, { ...person, password: 'wrong' })).toBe('invalid_credentials');
    expect(await page.evaluate(logIn, person)).toBe(person.username);
    await page.reload();
    expect(await page.evaluate(() => window.Postern.createClient().getAccount())).toMatchObject({
      email: person.email,
    });
  },
);
