// What each mail says. {{name}} stands for a value; a paragraph that is {{link}} alone becomes the button.

export interface Template {
  subject: string;
  paragraphs: string[];
  button?: string;
  /** Replaces our own layout. */
  html?: string;
}

const IF_NOT_YOU = "If that was not you, ask for a new password from the login page now, and tell the site's admins.";

export const TEMPLATES = {
  'confirm-signup': {
    subject: 'Confirm your {{site}} account',
    paragraphs: [
      'Open this link within 24 hours to confirm your account, {{username}}.',
      '{{link}}',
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
    paragraphs: [
      'Open this link within a week to make your account.',
      '{{link}}',
      'If you do not want one, ignore this mail.',
    ],
    button: 'Make my account',
  },
  'reset-password': {
    subject: 'Reset your {{site}} password',
    paragraphs: [
      'Open this link within an hour to choose a new password for {{username}}.',
      '{{link}}',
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
      '{{link}}',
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
  'login-code': {
    subject: 'Your {{site}} login code',
    paragraphs: [
      'Your code is {{code}}. Type it where you asked for it, or open this link in the same browser, within ten minutes.',
      '{{link}}',
      'Tell it to no one. If you did not ask for it, ignore this mail.',
    ],
    button: 'Log in',
  },
  'ways-in-changed': {
    subject: 'The ways to log in to your {{site}} account have changed',
    paragraphs: [
      'Someone {{change}} on your account, {{username}}.',
      'If that was not you or an admin you asked, change your password now, and check the ways to log in on your account page.',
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
