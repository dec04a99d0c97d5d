import type * as z from 'zod';
import { answerOf, requestFor } from '../../../sdk/wire.js';
import type { Listing } from '../../../staff/dossier.js';
import { auth, base } from '../shared/auth.js';
import type { Values } from '../shared/forms.js';

export type Person = z.infer<typeof Listing>;

export const read = <Answer>(path: string, query: Values = {}): Promise<Answer> =>
  answerOf(auth.tokenFetch(`${base}/admin/${path}?${new URLSearchParams(query)}`, requestFor('GET')));

export const send = <Answer = { message: string }>(method: string, path: string, body: object = {}): Promise<Answer> =>
  answerOf(auth.tokenFetch(`${base}/admin/${path}`, requestFor(method, body)));

/** Who is using the console. It only decides what is offered: the routes have their own guards. */
export const viewer = { index: 0, admin: false };
