import { expect } from 'vitest';
import { get, IMMUTABLE } from '../../support/client.js';
import { digest } from '../../support/files.js';
import { load, VISITORS } from './answers.js';
import type { Gain } from './existing-app.js';

/** Sees that a page loads with all that it references, and gives those files by their URLs. */
async function filesOf(port: number, url: string, text = '', visitor = VISITORS.stranger) {
  const { response, references, brokenReferences } = await load(port, url, visitor);
  expect({ url, status: response.status, brokenReferences }).toEqual({
    url,
    status: 200,
    brokenReferences: [],
  });
  expect(response.text).toContain(text);
  return references;
}

async function stylesheetOf(port: number, url: string, text = '') {
  const files = [...(await filesOf(port, url, text))];
  const [path, file] = files.find(([, { headers }]) => headers['content-type'].startsWith('text/css')) ?? [];
  expect(path, `the stylesheet of ${url}`).toBeDefined();
  return { path, headers: file.headers };
}

/** The page is there, with all that it references. */
export function page(url: string, text: string): Gain {
  const check = async (port) => void (await filesOf(port, url, text));
  return { development: check, production: check };
}

/** In production, the page references this many files, and each of them gets a hash and is cached for good. */
export function hashedUrls(url: string, count: number, visitor = VISITORS.stranger): Gain {
  return {
    async production(port) {
      const files = await filesOf(port, url, '', visitor);
      expect(files.size).toBe(count);
      for (const [path, { headers, body }] of files) {
        // The search for leaks builds its hashed URLs in this way.
        expect(path).toContain(`.${digest(body, 8)}.`);
        expect(headers['cache-control'], path).toBe(IMMUTABLE);
      }
    },
  };
}

/** In production, the stylesheet of the page is cached for good. */
export function longCaching(url: string, edit?: Gain['edit']): Gain {
  return {
    edit,
    async production(port) {
      const { path, headers } = await stylesheetOf(port, url);
      expect(headers['cache-control'], path).toBe(IMMUTABLE);
    },
  };
}

/** The page of `viteClient` has Vite's client in development, and files that are cached for good in production. */
export function viteSite(url = '/'): Gain {
  const title = '<title>Shop</title>';
  return {
    async development(port) {
      const files = await filesOf(port, url, title);
      expect([...files.keys()]).toContainEqual(expect.stringContaining('/@vite/client'));
    },
    async production(port) {
      const { headers } = await stylesheetOf(port, url, title);
      expect(headers['cache-control']).toBe(IMMUTABLE);
    },
  };
}

/** Once the view of the page uses a helper, its stylesheet is cached for good. */
export function helpers(url: string, edit?: Gain['edit']): Gain {
  return { ...longCaching(url, edit), development: async (port) => void (await stylesheetOf(port, url)) };
}

/** The stylesheet of the page is compressed in production. It must be large enough for that to pay. */
export function compression(url: string): Gain {
  return {
    async production(port) {
      const { path } = await stylesheetOf(port, url);
      const { headers } = await get(port, path, { 'accept-encoding': 'gzip' });
      expect(headers['content-encoding']).toBe('gzip');
    },
  };
}
