import type { Response } from 'express';
import { html, type Html } from '../html.js';
import { publicUrl, type Settings } from '../settings.js';

export interface Site {
  settings: Settings;
  /** What goes before each of our paths. */
  base: string;
}

export interface Page {
  title: string;
  content: (site: Site) => Html;
}

const POLICY = "default-src 'none'; style-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

/** WEB_ADDRESS may end in a path, which a proxy strips before the request reaches us. */
export const basePath = (settings: Settings): string => new URL(publicUrl(settings)).pathname.replace(/\/$/, '');

export function sendPage(res: Response, settings: Settings, { title, content }: Page): void {
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · ${settings.SITE_NAME}</title>
        <link rel="stylesheet" href="${basePath(settings)}/assets/style.css" />
      </head>
      <body>
        <main>
          <h1>${title}</h1>
          ${content({ settings, base: basePath(settings) })}
        </main>
      </body>
    </html>`;
  res.setHeader('Content-Security-Policy', POLICY).type('html').send(page.text);
}
