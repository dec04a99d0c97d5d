// Whose fault a mail server's "no" is. A 550 or 554 alone does not say: relays use both for the sender's quota.

interface SmtpError {
  command?: string;
  response?: string;
  responseCode?: number;
}

/** No such mailbox or domain, bad syntax, moved away, or a domain that takes no mail. */
const NO_SUCH_RECIPIENT = /^5\.1\.(1|2|3|6|10)$/;
/** A mailbox that is disabled or full. After the body, Microsoft says the same of the sender's. */
const CLOSED_MAILBOX = /^5\.2\.[12]$/;
/** Postfix and Exim hold back what they have against the sender until the recipient is named. */
const ABOUT_US = /sender|from|relay|auth|log ?in|quota|limit|exceed|spam|block|listed|policy|denied|verif|helo|tls/i;

/** Only then is trying again of no use. Anything else is the operator's to mend, and the mail waits for that. */
export function refusesRecipient(error: unknown): boolean {
  const { command, response = '', responseCode = 0 } = error as SmtpError;
  if (responseCode < 500 || (command !== 'RCPT TO' && command !== 'DATA')) return false;
  const status = /^\d{3}[ -]#?(5\.\d+\.\d+)/.exec(response)?.[1] ?? '';
  if (NO_SUCH_RECIPIENT.test(status)) return true;
  if (command !== 'RCPT TO') return false;
  if (CLOSED_MAILBOX.test(status)) return true;
  const words = response.replace(/\S+@\S+/g, '');
  return /^(5\.[01]\.0)?$/.test(status) && [501, 550, 551, 553].includes(responseCode) && !ABOUT_US.test(words);
}
