// Postern as one middleware in someone's own app.
import { readdirSync } from 'node:fs';
import express, { type Express, type Request } from 'express';
import type { Context } from '../base/context.js';
import { ASSETS } from '../package.js';
import type { Settings } from '../settings/settings.js';
import { basePath, ownOrigin } from '../settings/urls.js';
import { createApp } from './app.js';
import { ROUTES } from './routes.js';

/** Any other request goes on to the app untouched. So does `/` when we are mounted at the root. */
function ourRequests(): (req: Request) => boolean {
  const files = readdirSync(ASSETS, { recursive: true, encoding: 'utf8' }).map(
    (file) => `/assets/${file.replaceAll('\\', '/')}`,
  );
  const patterns = ROUTES.map(({ method, path }) => ({
    method: method.toUpperCase(),
    path: new RegExp(`^${path.replaceAll('.', '\\.').replace(/:\w+/g, '[^/]+')}$`, 'i'),
  }));
  return ({ method, path, baseUrl }) => {
    if (path === '/' && !baseUrl) return false;
    const asked = method === 'HEAD' ? 'GET' : method;
    return (
      files.includes(path) ||
      patterns.some((one) => (asked === one.method || asked === 'OPTIONS') && one.path.test(path))
    );
  };
}

/** Fills in what WEB_ADDRESS leaves out, from where the app has put us. No header has a say. */
function locate(settings: Settings, given: Settings, mountPath: string, port = given.WEB_PORT): void {
  const [, host = '', path] = /^([^/]*)(.*)$/.exec(given.WEB_ADDRESS) ?? [];
  settings.WEB_ADDRESS = (host === 'localhost' ? `${host}:${port}` : host) + (path || mountPath.replace(/\/+$/, ''));
  settings.COOKIE_PATH = given.COOKIE_PATH ?? (basePath(settings) || '/');
  if (!given.WEB_ORIGIN.length) settings.WEB_ORIGIN = [ownOrigin(settings)];
}

export function mountable(context: Context): Express {
  const [given, app, isOurs] = [{ ...context.settings }, createApp(context), ourRequests()];
  const outer = express().disable('x-powered-by');
  let located = false;
  // Queued mail may need a link before any request has come.
  outer.on('mount', () => locate(context.settings, given, outer.path().replace(/\/+/g, '/')));
  return outer.use((req, res, next) => {
    if (!isOurs(req)) return next();
    if (!located) {
      // The request's own spelling of the path counts only under a router, which does not say where it mounts us.
      const declared = outer.path().replace(/\/+/g, '/').replace(/\/$/, '');
      locate(
        context.settings,
        given,
        declared.toLowerCase() === req.baseUrl.toLowerCase() ? declared : req.baseUrl,
        req.socket.localPort,
      );
      located = true;
    }
    res.locals = {};
    app(req, res);
  });
}
