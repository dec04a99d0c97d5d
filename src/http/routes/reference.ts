import * as z from 'zod';
import { docsPage } from '../../pages/docs.js';
import { sendPage } from '../../pages/layout.js';
import type { Settings } from '../../settings/settings.js';
import { sendJson } from '../answers.js';
import { openApi, type OpenApi } from '../openapi.js';
import { route, type Route } from '../route.js';

/** `groups` is read at the first request, when these routes have joined it. */
export function referenceRoutes(groups: () => Record<string, Route[]>): Route[] {
  const made = new WeakMap<Settings, OpenApi>();
  function documentFor(settings: Settings): OpenApi {
    if (!made.has(settings)) made.set(settings, openApi(groups(), settings));
    return made.get(settings) as OpenApi;
  }
  return [
    route({
      method: 'get',
      path: '/openapi.json',
      summary: 'This API as an OpenAPI 3.1 document',
      guard: 'anyone',
      answer: z.object({ openapi: z.string() }),
      handle: ({ context, res }) => sendJson(res, documentFor(context.settings)),
    }),
    route({
      method: 'get',
      path: '/docs',
      summary: 'This API as a page, where requests can be tried',
      guard: 'anyone',
      sends: ['text/html'],
      handle: ({ context: { settings }, res }) => sendPage(res, settings, docsPage(documentFor(settings))),
    }),
  ];
}
