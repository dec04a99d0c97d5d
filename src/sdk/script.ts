// The client for a <script src> tag, as the global `Postern`.
import { createClient as createClientFor, type Client, type ClientOptions } from './client.js';

export { frameStorage, PosternError } from './client.js';

// Known only while the script first runs.
const source = (document.currentScript as HTMLScriptElement | null)?.src;

export function createClient({
  url = source && new URL('.', source).href,
  ...options
}: Partial<ClientOptions> = {}): Client {
  if (!url) throw new TypeError('createClient needs a url, unless postern.js is loaded by a plain <script src> tag');
  return createClientFor({ url, ...options });
}
