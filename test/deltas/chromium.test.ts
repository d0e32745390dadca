import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { buildWithVite } from '../support/bundlers.js';
import { build, folder, write } from '../support/files.js';
import { nodeOf } from '../support/installed.js';
import { NGINX, startCache } from '../support/nginx.js';
import { DELTA_BYTES, deployment, ENCODINGS, sources } from './deployment.js';

const tags = ['app.css', 'app.js'];

/** Vite's default output, with the `integrity` attributes that Vite leaves to plugins. */
async function viteSite(release) {
  const dir = folder({
    ...sources(release),
    'index.html': `<!doctype html><link rel="icon" href="data:,">
      <link rel="stylesheet" href="/app.css"><script type="module" src="/app.js"></script>`,
  });
  await buildWithVite(dir, { base: '/', input: ['index.html'], manifest: false, sourcemap: false });
  const root = join(dir, 'dist');
  const hashOf = (url) =>
    createHash('sha384')
      .update(readFileSync(join(root, url)))
      .digest('base64');
  const html = readFileSync(join(root, 'index.html'), 'utf8').replace(
    /(?:src|href)="(\/assets\/.+?)"/g,
    (attribute, url) => `${attribute} integrity="sha384-${hashOf(url)}"`,
  );
  return { root: write(root, { 'index.html': html }), site: true };
}

const withVersionQueries = (release) => ({ ...build(sources(release)), compress: true, integrity: true });
const hashedFolder = (release) => ({ root: folder(sources(release)), compress: true, integrity: true });

describe.runIf(CHROMIUM)('a browser that returns after a deploy', () => {
  const openTab = useBrowser();

  /** Loads release 1, deploys release 2 and reloads. Both must run. */
  async function returnVisit(app, url, optionsOf) {
    const { page, errors } = await openTab();
    const running = () =>
      page.evaluate('[window.release, Number(getComputedStyle(document.documentElement).zIndex)]');
    await app.deploy(await optionsOf(1));
    await page.goto(url);
    expect(await running()).toEqual([1, 1]);
    expect(Math.min(...(await app.bytesSent()))).toBeGreaterThan(10 * DELTA_BYTES);

    await app.deploy(await optionsOf(2));
    const encodings: string[] = [];
    page.on('response', (response) => {
      const isAsset = ['script', 'stylesheet'].includes(response.request().resourceType());
      if (isAsset) encodings.push(response.headers()['content-encoding']);
    });
    await page.reload();
    expect(errors).toEqual([]);
    expect(await running()).toEqual([2, 2]);
    return { encodings, bytes: await app.bytesSent(), checked: await page.locator('[integrity]').count() };
  }

  describe.each(ENCODINGS)('to an app on Node $major', ({ encoding, node }) => {
    const small = expect.toSatisfy((bytes) => bytes < DELTA_BYTES);
    const DELTAS = { encodings: [encoding, encoding], bytes: [small, small], checked: 2 };

    test('gets deltas of a Vite site', async () => {
      const app = await deployment({ node });
      expect(await returnVisit(app, `http://127.0.0.1:${app.port}/`, viteSite)).toEqual(DELTAS);
    });

    test('gets deltas for URLs with a version query', async () => {
      const app = await deployment({ node, tags, adapter: 'fastify' });
      expect(await returnVisit(app, `http://127.0.0.1:${app.port}/view`, withVersionQueries)).toEqual(DELTAS);
    });

    test('gets deltas of a hashed folder', async () => {
      const app = await deployment({ node, tags, adapter: 'node' });
      expect(await returnVisit(app, `http://127.0.0.1:${app.port}/view`, hashedFolder)).toEqual(DELTAS);
    });

    test.runIf(NGINX)('gets deltas through a cache, from an app with `compression`', async () => {
      const app = await deployment({ node, compression: true });
      const cache = await startCache(app.port);
      expect(await returnVisit(app, `http://127.0.0.1:${cache}/`, viteSite)).toEqual(DELTAS);
    });

    test.runIf(NGINX)('gets deltas from a CDN on another origin', async () => {
      const app = await deployment({ node, tags });
      const baseUrl = `http://127.0.0.1:${await startCache(app.port)}/static`;
      const optionsOf = (release) => ({ ...hashedFolder(release), baseUrl });
      expect(await returnVisit(app, `http://127.0.0.1:${app.port}/view`, optionsOf)).toEqual(DELTAS);
    });

    test.runIf(NGINX)('runs what it loads from a CDN without CORS', async () => {
      const app = await deployment({ node, tags });
      const baseUrl = `http://127.0.0.1:${await startCache(app.port)}/static`;
      const optionsOf = (release) => ({ ...withVersionQueries(release), baseUrl, integrity: false });
      const { checked } = await returnVisit(app, `http://127.0.0.1:${app.port}/view`, optionsOf);
      expect(checked).toBe(0);
    });
  });

  test('to an app on Node 20 gets whole files, and the log says why, once', async () => {
    const app = await deployment({ node: nodeOf(20) });
    const { encodings } = await returnVisit(app, `http://127.0.0.1:${app.port}/`, viteSite);
    const ordinary = expect.stringMatching(/^(br|gzip)$/);
    expect(encodings).toEqual([ordinary, ordinary]);
    expect(app.log().match(/^.*deltas.*$/gim)).toEqual([expect.stringContaining('Node')]);
  });
});
