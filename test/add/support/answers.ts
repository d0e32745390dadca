import { get } from '../../support/client.js';
import type { ExistingApp } from './existing-app.js';

const IN_HTML = /<(?:script|link|img)\b[^>]*?\s(?:src|href)="([^"]+)"/g;
const IN_SCRIPT = /^import\s(?:[^"'\n]*\sfrom\s*)?["']([./][^"']+)["']/gm;

/** The headers that each visitor sends. */
export const VISITORS = { stranger: {}, member: { authorization: 'Bearer member' } };

/** The URLs of each of the app's visitors. */
export function urlsByVisitor({ urls = {}, memberUrls }: ExistingApp) {
  return Object.entries({ stranger: urls, ...(memberUrls && { member: memberUrls }) });
}

export function withoutHashes(text: string) {
  return text.replace(/\.[0-9a-f]{8}(?=\.\w)/g, '');
}

function typeOf({ headers }) {
  // Both names of JavaScript's type are in use.
  return headers['content-type']?.split(';')[0].replace('application/javascript', 'text/javascript');
}

/** Asks for a URL as a browser does that opens it. A page comes with all that it references, and all that they import. */
export async function load(port: number, url: string, visitor = VISITORS.stranger) {
  const response = await get(port, url, { ...visitor, accept: 'text/html,*/*;q=0.8' });
  const references = new Map();
  async function follow(from, text, pattern) {
    for (const [, reference] of text.matchAll(pattern)) {
      const { pathname, search } = new URL(reference, `http://localhost${from}`);
      const path = pathname + search;
      if (references.has(path)) continue;
      const file = await get(port, path, { ...visitor, accept: '*/*' });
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

function summaryOf(response) {
  return {
    status: response.status,
    type: typeOf(response),
    // serve-static and Nest word their 404 differently.
    body: response.status === 404 ? undefined : withoutHashes(response.text),
    location: response.headers.location,
    frameOptions: response.headers['x-frame-options'],
    isThrottled: 'x-ratelimit-limit' in response.headers,
  };
}

/** What the app's URLs answer to each of its visitors, with the files that its pages reference. */
export async function answersOf(port: number, app: ExistingApp) {
  const answers = {};
  for (const [visitor, urls] of urlsByVisitor(app))
    for (const url of Object.keys(urls)) {
      const { response, references, brokenReferences } = await load(port, url, VISITORS[visitor]);
      const files = [...references.values()].map(summaryOf);
      answers[`${url} for a ${visitor}`] = { ...summaryOf(response), brokenReferences, files };
    }
  return answers;
}

export async function settingsOf(port: number, { settingsUrl = '/settings' }: ExistingApp) {
  if (settingsUrl === null) return {};
  // The settings come after a page, so that Vite has started and has had its chance to change them.
  await load(port, '/');
  return JSON.parse((await get(port, settingsUrl, VISITORS.member)).text);
}
