import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as vite from 'vite';
import { describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { get, IMMUTABLE, PUBLIC_IMMUTABLE, REVALIDATED } from '../support/client.js';
import { digest, folder, write } from '../support/files.js';
import { blocksUnder, workIn } from '../support/manual.js';
import { NGINX, startCache } from '../support/nginx.js';
import { appUrl, release } from '../support/releases.js';
import { optionsUnder } from './options-under.js';

const PAGE = 'docs/deploying.md';
const ENTRY = '/assets/index-CIEeCaWp.js';

const project = (script, entry = ENTRY) =>
  folder({
    'client/dist/index.html': `<script type="module" src="${entry}"></script>`,
    [`client/dist${entry}`]: script,
  });

/** The example of the archive, with its store in a temporary folder. */
function archivedSite() {
  const dir = folder();
  class TemporaryStore extends DirectoryStore {
    constructor() {
      super(dir);
    }
  }
  const [options] = optionsUnder(PAGE, 'The archive', { DirectoryStore: TemporaryStore });
  return (home) => startApp('express', { ...options, root: join(home, options.root) });
}

describe('behind a CDN', () => {
  const [wholeApp, ownHost] = optionsUnder(PAGE, 'Behind a CDN');

  test.skipIf(!NGINX)('a cache before the app keeps a hashed file, and not the page', async () => {
    workIn(project('app'));
    const port = await startCache((await startApp('express', wholeApp)).port);
    async function secondVisit(path) {
      await get(port, path);
      return (await get(port, path)).headers['x-cache'];
    }
    expect([await secondVisit(ENTRY), await secondVisit('/')]).toEqual(['HIT', 'MISS']);
  });

  test("a CDN's own host gets public files from the route path", async () => {
    workIn(folder({ 'public/app.js': 'app' }));
    const app = await startApp('express', ownHost);
    const name = `app.${digest('app', 8)}.js`;
    expect(app.assets.url('app.js')).toBe(`https://cdn.example.com/static/${name}`);
    expect((await app.get(`/assets/${name}`)).headers).toMatchObject({
      'cache-control': PUBLIC_IMMUTABLE,
      'access-control-allow-origin': '*',
    });
  });
});

test("with the archive, each release serves the other's script", async () => {
  const start = archivedSite();
  const first = await start(project('first'));
  const second = await start(project('second', '/assets/index-ComyI4w6.js'));
  expect((await second.get(ENTRY)).text).toBe('first');
  expect((await first.get('/assets/index-ComyI4w6.js')).text).toBe('second');
});

describe('with no archive', () => {
  const [reload, tryNext] = blocksUnder(PAGE, 'An open tab with no archive').map(({ code }) => code);

  test.skipIf(!NGINX)('nginx finds the instance that has a file', async () => {
    const apps = await Promise.all([1, 2].map((name) => startApp('express', { root: release(name) })));
    const ports = apps.map(({ port }) => port);
    async function statuses(port, path) {
      const seen = new Set();
      for (let visit = 0; visit < 4; visit++) seen.add((await get(port, path)).status);
      return [...seen].sort();
    }
    expect(await statuses(await startCache(ports), appUrl(1))).toEqual([200, 404]);
    const port = await startCache(ports, tryNext);
    expect(await statuses(port, appUrl(1))).toEqual([200]);
    expect(await statuses(port, appUrl(2))).toEqual([200]);
    expect(await statuses(port, appUrl(3))).toEqual([404]);
  });

  describe.skipIf(!CHROMIUM)('in Chromium', () => {
    const newTab = useBrowser();

    async function deploy(name, port?) {
      const root = folder({
        'index.html': '<script type="module" src="/app.js"></script>',
        'app.js': `${reload} window.release = ${name}; window.openLazy = () => import('./lazy.js');`,
        'lazy.js': `document.title = 'lazy ${name}';`,
      });
      await vite.build({ root, configFile: false, logLevel: 'error' });
      return startApp('express', { root: join(root, 'dist'), site: true }, { port });
    }

    test('a tab whose chunk is gone loads the new release, and does not reload twice in a row', async () => {
      const first = await deploy(1);
      const { page } = await newTab();
      await page.clock.setFixedTime(Date.now());
      await page.goto(first.origin);
      await first.close();
      const second = await deploy(2, first.port);
      await Promise.all([page.waitForEvent('load'), page.evaluate('void openLazy()')]);
      expect(await page.evaluate('release')).toBe(2);

      await second.close();
      await page.evaluate("addEventListener('beforeunload', () => (window.isLeaving = true))");
      expect(await page.evaluate("openLazy().catch(() => 'failed')")).toBe('failed');
      expect(await page.evaluate('[release, window.isLeaving]')).toEqual([2, undefined]);
    });
  });
});

describe('a script that is edited after the build', () => {
  const policyOf = async (app) => (await app.get(ENTRY)).headers['cache-control'];

  test('stops being immutable if the app sees the edit', async () => {
    const home = project('API_URL');
    const app = await startApp('express', { root: join(home, 'client/dist'), site: true });
    expect(await policyOf(app)).toBe(IMMUTABLE);
    write(home, { [`client/dist${ENTRY}`]: '/api' });
    await expect.poll(() => policyOf(app), { timeout: 10_000 }).toBe(REVALIDATED);
    expect(app.warnings.join()).toContain('has changed, but its URL has not');
  });

  test('gets a warning if the archive has other bytes for its URL', async () => {
    const start = archivedSite();
    await start(project('/old-api'));
    const app = await start(project('/new-api'));
    await expect.poll(() => app.warnings.join(), { timeout: 10_000 }).toContain(ENTRY.slice(1));
    expect((await app.get(ENTRY)).text).toBe('/new-api');
  });

  test('is checked before each use if `immutable` leaves it out', async () => {
    workIn(write(project('/api'), { 'client/dist/assets/lazy-DcXjngOV.js': '' }));
    const app = await startApp('express', optionsUnder(PAGE, 'Files that change after the build')[0]);
    expect(await policyOf(app)).toBe(REVALIDATED);
    expect((await app.get('/assets/lazy-DcXjngOV.js')).headers['cache-control']).toBe(IMMUTABLE);
  });
});

test.each([
  [{}, 'default', 'default\n/assets'],
  [{ baseUrl: '/' }, 'default', 'default\n'],
  [{ name: 'My_Shop', baseUrl: '/shop' }, 'my-shop', 'My_Shop\n/shop'],
])('a reader that knows only the manual opens the archive of %j', async (options, label, hashed) => {
  const [dir, video] = [folder(), randomBytes(2 * 1024 * 1024 + 1)];
  const archive = { store: new DirectoryStore(dir) };
  await startApp('express', { ...options, root: release(1, { 'a b.mp4': video }), archive });

  const scope = join(dir, 'nestjs-assets/v1', `${label}-${digest(hashed, 8)}`);
  const [name] = readdirSync(join(scope, 'builds'));
  const { format, checksum, files } = JSON.parse(readFileSync(join(scope, 'builds', name), 'utf8'));
  const lines = files.map(({ path, query, immutable, sha256, size }) =>
    JSON.stringify([path, query, immutable, sha256, size]),
  );
  const id = digest(lines.sort().join('\n'), 16);
  expect([format, checksum, name]).toEqual([1, digest(JSON.stringify(files)), `${id}.json`]);
  expect(readdirSync(join(scope, 'marks'))).toContainEqual(
    expect.stringMatching(`^${id}\\.[0-9a-f]{12}\\.\\d+\\.running$`),
  );

  const { parts } = files.find(({ path }) => path === `a b.${digest(video, 8)}.mp4`);
  const bytes = Buffer.concat(parts.map((part) => readFileSync(join(scope, 'objects', part))));
  expect([parts.length, digest(bytes)]).toEqual([2, digest(video)]);
});
