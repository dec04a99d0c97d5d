export interface Finding {
  level: 'ok' | 'warning' | 'problem';
  /** For anything but `ok`, this says how to mend it too. */
  text: string;
}

export const ok = (text: string): Finding => ({ level: 'ok', text });
export const warning = (text: string): Finding => ({ level: 'warning', text });
export const problem = (text: string): Finding => ({ level: 'problem', text });
