import type * as z from 'zod';
import type { Dossier } from '../../../accounts/profile.js';
import { answerOf, requestFor } from '../../../sdk/wire.js';
import { auth, base } from '../shared/auth.js';
import type { Values } from '../shared/forms.js';

export type Person = z.infer<typeof Dossier>;

export const read = <Answer>(path: string, query: Values = {}): Promise<Answer> =>
  answerOf(auth.tokenFetch(`${base}/admin/${path}?${new URLSearchParams(query)}`, requestFor('GET')));

export const send = <Answer = { message: string }>(method: string, path: string, body: object = {}): Promise<Answer> =>
  answerOf(auth.tokenFetch(`${base}/admin/${path}`, requestFor(method, body)));

/** A ban ends as its last day does, in the browser's time zone. */
export const termsOf = ({ reason, until }: Values): object => ({
  reason,
  until: until ? new Date(`${until}T23:59:59`).toISOString() : null,
});
