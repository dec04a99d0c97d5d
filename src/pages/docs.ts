// The OpenAPI document as a page, with a form for each route.
import type { z } from 'zod';
import { html, type Html } from '../base/html.js';
import type { OpenApi, Operation } from '../http/openapi.js';
import type { Page } from './layout.js';

type Schema = z.core.JSONSchema.JSONSchema;

const fieldsOf = ({ properties = {} }: Schema): [string, Schema][] => Object.entries(properties) as [string, Schema][];

/** A schema as TypeScript would write it. */
function shapeOf(schema: Schema): string {
  if (schema.anyOf) return [...new Set(schema.anyOf.map(shapeOf))].join(' | ');
  if (schema.enum) return schema.enum.map((choice) => JSON.stringify(choice)).join(' | ');
  if (schema.items) return `${shapeOf(schema.items as Schema)}[]`;
  if (!schema.properties) return [schema.type ?? 'string'].flat().join(' | ');
  return `{ ${fieldsOf(schema)
    .map(([name, one]) => `${name}${schema.required?.includes(name) ? '' : '?'}: ${shapeOf(one)}`)
    .join(', ')} }`;
}

function blankOf(schema: Schema): string {
  const wanted = fieldsOf(schema).filter(([name]) => schema.required?.includes(name) || name === 'email');
  return JSON.stringify(Object.fromEntries(wanted.map(([name]) => [name, ''])), null, 2);
}

function entry(
  method: string,
  path: string,
  { summary, description, parameters, requestBody, responses }: Operation,
): Html {
  const body = requestBody?.content['application/json'].schema;
  const answers = Object.entries(responses).map(([status, { description, content = {} }]) => {
    const schema = status === '200' && content['application/json']?.schema;
    return html`<dt>${status}</dt>
      <dd>
        <code>${schema ? shapeOf(schema) : status === '200' ? Object.keys(content).join(', ') : description}</code>
      </dd>`;
  });
  return html`<details class="route">
    <summary>
      <code><b>${method}</b> ${path}</code> <span class="hint">${summary}</span>
    </summary>
    <p>${description}</p>
    <dl>
      ${
        body &&
        html`<dt>Body</dt>
          <dd><code>${shapeOf(body)}</code></dd>`
      }
      ${answers}
    </dl>
    <form data-method="${method}" data-path="${path}">
      ${parameters.map(({ name, required }) => html`<label class="field">${name} <input name="${name}" ${required && 'required'} /></label>`)}
      ${body && html`<label class="field">Body <textarea name="body" rows="5" spellcheck="false">${blankOf(body)}</textarea></label>`}
      <button>Send</button>
      <pre role="status"></pre>
    </form>
  </details>`;
}

export function docsPage({ paths }: OpenApi): Page {
  const all = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method, path, operation })),
  );
  const tags = [...new Set(all.map(({ operation }) => operation.tags[0]))];
  return {
    title: 'API',
    width: 'wide',
    script: 'docs',
    content: ({ base }) =>
      html`<p>
          JSON in and out. An error is <code>{ code, message, fields? }</code>. Requests sent from here are real. For
          tools, there is <a href="${base}/openapi.json">openapi.json</a>.
        </p>
        <label class="field"
          >Access token, filled in when you log in below <input id="token" autocomplete="off" spellcheck="false"
        /></label>
        ${tags.map(
          (tag) =>
            html`<h2>${tag}</h2>
              ${all.filter(({ operation }) => operation.tags[0] === tag).map(({ method, path, operation }) => entry(method.toUpperCase(), path, operation))}`,
        )}`,
  };
}
