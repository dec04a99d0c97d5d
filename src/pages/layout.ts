import type { Response } from 'express';
import { html, type Html } from '../html.js';
import { basePath, type Settings } from '../settings.js';

export interface Site {
  settings: Settings;
  /** What goes before each of our paths. */
  base: string;
}

export interface Page {
  title: string;
  content: (site: Site) => Html;
  /** One of pages/scripts. */
  script?: string;
  wide?: boolean;
}

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src 'self' data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'";

export function sendPage(res: Response, settings: Settings, { title, content, script, wide }: Page): void {
  const base = basePath(settings);
  const page = html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <title>${title} · ${settings.SITE_NAME}</title>
        <link rel="icon" href="data:," />
        <link rel="stylesheet" href="${base}/assets/style.css" />
        ${script && html`<script type="module" src="${base}/assets/scripts/${script}.js"></script>`}
      </head>
      <body data-base="${base}" class="${wide && 'wide'}">
        <header>${settings.SITE_NAME}</header>
        <main>
          <h1>${title}</h1>
          ${content({ settings, base })}
        </main>
      </body>
    </html>`;
  res.setHeader('Content-Security-Policy', POLICY).type('html').send(page.text);
}
