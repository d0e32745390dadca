import { get } from '../../support/client.js';
import type { ExistingApp, Mode } from './existing-app.js';

const IN_HTML = /<(?:script|link|img)\b[^>]*?\s(?:src|href)="([^"]+)"/g;
const IN_SCRIPT = /^import\s(?:[^"'\n]*\sfrom\s*)?["']([./][^"']+)["']/gm;

function typeOf({ headers }) {
  // Both names of JavaScript's type are in use.
  return headers['content-type']?.split(';')[0].replace('application/javascript', 'text/javascript');
}

/** Asks for a URL as a browser does that opens it. A page comes with all that it references, and all that they import. */
export async function load(port: number, url: string) {
  const response = await get(port, url, { accept: 'text/html,*/*;q=0.8' });
  const references = new Map();
  async function follow(from, text, pattern) {
    for (const [, reference] of text.matchAll(pattern)) {
      const { pathname, search } = new URL(reference, `http://localhost${from}`);
      const path = pathname + search;
      if (references.has(path)) continue;
      const file = await get(port, path, { accept: '*/*' });
      references.set(path, file);
      if (typeOf(file) === 'text/javascript') await follow(path, file.text, IN_SCRIPT);
    }
  }
  if (typeOf(response) === 'text/html') await follow(url, response.text, IN_HTML);

  // A fallback to the home page has the status 200 too.
  const brokenReferences = [...references]
    .filter(([, file]) => file.status !== 200 || typeOf(file) === 'text/html')
    .map(([path, file]) => `${path}: ${file.status} ${typeOf(file)}`);
  return { response, references, brokenReferences };
}

function contentOf(response) {
  // serve-static and Nest word their 404 differently.
  if (response.status === 404) return undefined;
  // A page counts by its text, since Vite and the helpers write other tags than the app did.
  return typeOf(response) === 'text/html'
    ? response.text.replace(/(?:<[^>]*>|\s)+/g, ' ').trim()
    : response.text;
}

function summaryOf(response) {
  return {
    status: response.status,
    type: typeOf(response),
    content: contentOf(response),
    location: response.headers.location,
    isThrottled: 'x-ratelimit-limit' in response.headers,
  };
}

/** What the app's URLs answer, and which settings it sees. */
export async function answersOf(port: number, app: ExistingApp, mode: Mode) {
  const urls = {};
  for (const url of Object.keys(app.urls)) {
    const { response, references, brokenReferences } = await load(port, url);
    // In development, Vite may send the source files in place of the build.
    const files = mode === 'production' ? [...references.values()].map(summaryOf) : undefined;
    urls[url] = { ...summaryOf(response), brokenReferences, files };
  }
  // The settings come after a page, so that Vite has started and has had its chance to change them.
  await load(port, '/');
  const settings = JSON.parse((await get(port, app.settingsUrl ?? '/settings')).text);
  return { urls, settings };
}
