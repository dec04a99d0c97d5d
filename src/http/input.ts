import express, { type Request, type Response } from 'express';
import type { z } from 'zod';
import { Refusal } from '../base/errors.js';

const LIMIT = '16kb';
const parseJson = express.json({ limit: LIMIT, type: ['json', '+json'] });
const parseForm = express.urlencoded({ limit: LIMIT, extended: false });

function explain(error: unknown): Refusal {
  const { type } = error as { type?: string };
  if (type === 'entity.too.large') return new Refusal('body_too_large');
  // The parser's own message would quote the body, password and all.
  const message =
    type === 'entity.parse.failed'
      ? 'The body is not a valid JSON object.'
      : 'The body could not be read as UTF-8 JSON.';
  return new Refusal('invalid_input', { message });
}

export const hasBody = ({ headers }: Request): boolean =>
  headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;

export async function readBody(req: Request, res: Response, takesForm: boolean): Promise<void> {
  if (Number(req.headers['content-length']) > 16 * 1024) throw new Refusal('body_too_large');
  const parse = takesForm && req.is('urlencoded') ? parseForm : parseJson;
  await new Promise<void>((resolve, reject) =>
    parse(req, res, (error?: unknown) => (error ? reject(explain(error)) : resolve())),
  );
}

function describe(issue: z.core.$ZodRawIssue): string {
  if (issue.input === undefined) return 'is required';
  if (issue.code === 'invalid_type') return `must be ${/^[aeiou]/.test(issue.expected) ? 'an' : 'a'} ${issue.expected}`;
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.join(', ')}`;
  if (issue.code === 'too_big') return `is over the limit of ${issue.maximum}`;
  if (issue.code === 'too_small') return `is under the minimum of ${issue.minimum}`;
  return 'is not in the right form';
}

export function check<T>(schema: z.ZodType<T>, input: unknown): T {
  const result = schema.safeParse(input ?? {}, { error: describe });
  if (result.success) return result.data;
  const fields: Record<string, string> = {};
  for (const { path, message } of result.error.issues) {
    const field = path.join('.') || 'body';
    fields[field] ??= `The ${field} ${message}.`;
  }
  throw new Refusal('invalid_input', { message: Object.values(fields).join(' '), fields });
}
