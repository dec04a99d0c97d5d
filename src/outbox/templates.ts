// What each mail says. {{name}} stands for a value; a mail with a `link` shows it after its first paragraph.
import { html } from '../html.js';
import type { Settings } from '../settings.js';

interface Template {
  subject: string;
  paragraphs: string[];
  button?: string;
}

const TEMPLATES = {
  'confirm-signup': {
    subject: 'Confirm your {{site}} account',
    paragraphs: [
      'Open this link within 24 hours to confirm your account, {{username}}.',
      'If you did not sign up, ignore this mail and nothing will happen.',
    ],
    button: 'Confirm my account',
  },
  'already-registered': {
    subject: 'You already have a {{site}} account',
    paragraphs: [
      'Someone tried to sign up with this address, which already belongs to your account, {{username}}.',
      'If that was you, log in, or ask for a new password if you have forgotten it. Otherwise there is nothing to do.',
    ],
  },
} satisfies Record<string, Template>;

export type MailName = keyof typeof TEMPLATES;
export type MailValues = Record<string, string>;

export interface RenderedMail {
  subject: string;
  text: string;
  html: string;
}

const fill = (template: string, values: MailValues): string =>
  template.replace(/\{\{\s*(\w+)\s*\}\}/g, (_, name: string) => values[name] ?? '');

export function renderMail(settings: Settings, name: MailName, given: MailValues): RenderedMail {
  const template: Template = TEMPLATES[name];
  const { SITE_NAME: site, MAIL_PHYSICAL: physical = '' } = settings;
  const values = { ...given, site, physical };
  const [first, ...rest] = template.paragraphs.map((paragraph) => fill(paragraph, values));
  const { link } = given;
  const button = 'display:inline-block;padding:12px 20px;border-radius:8px;text-decoration:none;font-weight:600';

  return {
    subject: fill(template.subject, values),
    text: `${[first, link, ...rest, `-- \n${site}\n${physical}`.trim()].filter(Boolean).join('\n\n')}\n`,
    html: html`<!doctype html>
      <html lang="en">
        <body style="font:16px/1.5 system-ui,sans-serif;color:#1c2024;max-width:34em;margin:0 auto;padding:24px">
          <h1 style="font-size:20px">${site}</h1>
          <p>${first}</p>
          ${link && html`<p><a href="${link}" style="${button};background:#3451b2;color:#fff">${template.button}</a></p>`}
          ${rest.map((paragraph) => html`<p>${paragraph}</p>`)}
          <p style="font-size:13px;color:#60646c">${site}<br />${physical}</p>
        </body>
      </html>`.text,
  };
}
