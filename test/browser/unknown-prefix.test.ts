import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { ADAPTERS, startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { folder } from '../support/files.js';
import { BROWSER } from '../support/sites.js';

const FILES = {
  'index.html':
    '<!doctype html><link rel="icon" href="data:,"><script type="module" src="./assets/a.js"></script>',
  'assets/a.js': 'document.title = "ran"',
  'about/index.html': '<!doctype html><link rel="icon" href="data:,"><script src="../assets/a.js"></script>',
};

/** Strips `/ingress/abc` from each URL, and tells the app nothing. */
async function startProxy({ port }) {
  const proxy = createServer((incoming, outgoing) => {
    const [, path] = /^\/ingress\/abc(\/.*)/.exec(incoming.url!) ?? [];
    if (!path) return void outgoing.writeHead(502).end();
    const pass = (reply) => reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
    request({ host: '127.0.0.1', port, path, headers: incoming.headers }, pass).end();
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close().closeAllConnections());
  return `http://127.0.0.1:${(proxy.address() as any).port}/ingress/abc`;
}

describe.skipIf(!CHROMIUM)('in Chromium, behind a proxy whose prefix the app does not know', () => {
  const newTab = useBrowser();

  test.each(ADAPTERS)(
    "on %s, a relative build's deep links and redirects stay under the prefix",
    async (adapter) => {
      const prefix = await startProxy(await startApp(adapter, { root: folder(FILES), site: true }));
      const { page, errors } = await newTab();
      for (const [path, landing = path] of [
        ['/'],
        ['/users/3'],
        ['/users/3/a:b/'],
        ['/users//3'],
        ['/about?a=1', '/about/?a=1'],
        ['/%61bout/index.html', '/about/index.html'],
        ['/about//index.html', '/about/index.html'],
      ]) {
        await page.goto(prefix + path);
        expect([page.url(), await page.title(), errors], path).toEqual([prefix + landing, 'ran', []]);
      }
    },
  );
});

test('with a baseUrl, and for a made-up depth, the base and the redirects are absolute', async () => {
  const known = await startApp('express', { root: folder(FILES), site: true, baseUrl: '/' });
  expect((await known.get('/users/3', BROWSER)).text).toContain('<base href="/">');
  expect((await known.get('/about')).headers.location).toBe('/about/');
  const unknown = await startApp('express', { root: folder(FILES), site: true });
  expect((await unknown.get('/users/3', BROWSER)).text).toContain('<base href="../">');
  expect((await unknown.get('/a'.repeat(2000), BROWSER)).text).toContain('<base href="/">');
});
