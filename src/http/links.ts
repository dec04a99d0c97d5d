import type { Request } from 'express';
import type { Context } from '../base/context.js';
import { wantsPage } from './answers.js';

/** Mail scanners open links, so opening one does nothing, except for curl and .http files during development. */
export const actsOnVisit = ({ settings }: Context, req: Request): boolean =>
  !settings.production && req.method === 'GET' && !wantsPage(req);
