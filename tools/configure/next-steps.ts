import type { Env } from './questions.js';

export function nextSteps(env: Env, earlier: Env, folder: string): string {
  const mailDomain = /@([^>]+)/.exec(env.MAIL_FROM ?? '')?.[1];
  const spf = env.MAIL_SMTP === 'smtp.gmail.com' ? '_spf.google.com' : "YOUR-MAIL-PROVIDER'S-SPF-DOMAIN";
  const admin = `${env.ADMIN_DEFAULT_USERNAME}@${env.ADMIN_DEFAULT_HOSTNAME}`;
  const changedPassword = earlier.DB_PASSWORD && earlier.DB_PASSWORD !== env.DB_PASSWORD;
  const steps = [
    env.MAIL_SMTP === 'smtp.example.com' &&
      'Set a real mail server: until then nobody can confirm a signup. Run this again, or edit .env.',
    env.DEPLOY_HOST !== 'localhost' && `DNS: point an A record for ${env.DEPLOY_HOST} at this machine.`,
    env.DEPLOY_PROXY === 'own' && 'Have your proxy send that host to 127.0.0.1:3200, with X-Forwarded-For.',
    mailDomain !== 'gmail.com' &&
      `SPF: a domain may have only one such record. If ${mailDomain} has one, merge include:${spf} into it; if not, add the TXT record "v=spf1 include:${spf} ~all". Add your provider's DKIM record too.`,
    (env.DEPLOY_DATABASE === 'external' || changedPassword) &&
      "Load startup.sql into MariaDB as root: it sets the database user's password.",
    'Give SECRET_ACCESS, from .env, to your other services. Give SECRET_REFRESH to none.',
    `In ${folder}, run: docker compose up -d --build`,
    `Check it: docker compose exec postern postern doctor --send-to ${admin}`,
    `Log in at ${env.WEB_PROTOCOL}://${env.WEB_ADDRESS}/console as ${admin}, with ADMIN_DEFAULT_PASSWORD from .env.`,
  ].filter(Boolean);
  return [
    `\nWrote .env, docker-compose.yml and startup.sql in ${folder}. Next:`,
    ...steps.map((step, at) => `  ${at + 1}. ${step}`),
  ].join('\n');
}
