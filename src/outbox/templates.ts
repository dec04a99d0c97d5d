// What each mail says. {{name}} stands for a value; a mail with a `link` shows it after its first paragraph.
import { html } from '../html.js';
import type { Settings } from '../settings.js';

interface Template {
  subject: string;
  paragraphs: string[];
  button?: string;
}

const IF_NOT_YOU = "If that was not you, ask for a new password from the login page now, and tell the site's admins.";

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
  test: {
    subject: 'A test from {{site}}',
    paragraphs: ['Mail works. If this landed in spam, check your SPF and DKIM records.'],
  },
  invitation: {
    subject: 'You are invited to {{site}}',
    paragraphs: ['Open this link within a week to make your account.', 'If you do not want one, ignore this mail.'],
    button: 'Make my account',
  },
  'reset-password': {
    subject: 'Reset your {{site}} password',
    paragraphs: [
      'Open this link within an hour to choose a new password for {{username}}.',
      'If you did not ask for this, ignore this mail and your password stays as it is.',
    ],
    button: 'Choose a new password',
  },
  'password-changed': {
    subject: 'Your {{site}} password was changed',
    paragraphs: ['The password of your account, {{username}}, was just changed.', IF_NOT_YOU],
  },
  'confirm-email': {
    subject: 'Confirm your new address for {{site}}',
    paragraphs: [
      'Open this link within 24 hours to use this address for your account, {{username}}.',
      'If you did not ask for this, ignore this mail and nothing will happen.',
    ],
    button: 'Use this address',
  },
  'email-change-requested': {
    subject: 'A new address was requested for your {{site}} account',
    paragraphs: [
      'Someone who was logged in as {{username}} asked to move the account to {{email}}.',
      'If that was not you, change your password now. That cancels the request.',
    ],
  },
  'email-changed': {
    subject: 'Your {{site}} address was changed',
    paragraphs: [
      'Your account, {{username}}, now uses {{email}}.',
      "If that was not you, tell the site's admins at once.",
    ],
  },
  'token-reuse': {
    subject: 'We logged one of your devices out of {{site}}',
    paragraphs: [
      'One login to your account, {{username}}, was in use in two places, so we ended it.',
      'Restoring a browser from a backup can do that, and so can malware that copies cookies. If you know of no reason, check your device and change your password.',
    ],
  },
  'deletion-requested': {
    subject: 'Your {{site}} account will be deleted',
    paragraphs: ['Your account, {{username}}, will be erased in two days.', 'To keep it, log in before then.'],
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
