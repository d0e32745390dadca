import { randomBytes } from 'node:crypto';
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { UseGuards } from '@nestjs/common';
import { describe, expect, test } from 'vitest';
import { forEachInParallel } from '../../../src/core/tasks/concurrency.js';
import { AssetsModule, DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { buildWithVite, frontEnd } from '../../support/bundlers.js';
import { IMMUTABLE, PUBLIC_IMMUTABLE } from '../../support/client.js';
import { build, digest, folder, PROJECT, withManifest, write } from '../../support/files.js';
import { MODES } from '../../support/modes.js';
import { appUrl, archiveIdle, keysIn, release, watched } from '../../support/releases.js';
import { route } from '../../support/routes.js';

const MIB = 1024 * 1024;
const newStore = () => new DirectoryStore(folder());
const UNAVAILABLE = { status: 503, headers: { 'cache-control': 'no-store' } };

describe.each(MODES)('$label', ({ adapter, mode }) => {
  test("another build's URLs get its bytes, with ranges and conditions", async () => {
    const archive = { store: newStore() };
    const video = randomBytes(9 * MIB);
    const old = await load({
      ...build({ 'a.js': 'old script', 'gone.css': 'gone', 'a.mp4': video }),
      archive,
    });
    const site = await startApp(adapter, { ...build({ 'a.js': 'new' }), archive, ...mode });

    const reply = await site.get(old.url('a.js'));
    expect(reply).toMatchObject({
      text: 'old script',
      headers: { 'cache-control': PUBLIC_IMMUTABLE, 'content-type': 'text/javascript; charset=utf-8' },
    });
    expect((await site.get(old.url('a.js'), { 'if-none-match': reply.headers.etag })).status).toBe(304);
    expect(await site.get(old.url('a.js'), { range: 'bytes=0-2' })).toMatchObject({
      status: 206,
      text: 'old',
    });
    expect((await site.get(old.url('gone.css'))).text).toBe('gone');
    expect((await site.get(old.url('a.mp4'))).body.equals(video)).toBe(true);
    expect(
      (await site.get(old.url('a.mp4'), { range: 'bytes=2000000-5000000' })).body.equals(
        video.subarray(2e6, 5e6 + 1),
      ),
    ).toBe(true);
    for (const path of ['gone.css', 'a.js?made-up']) {
      expect(await site.get(`/assets/${path}`)).toMatchObject({
        status: 404,
        headers: { 'cache-control': 'no-store' },
      });
    }
  });
});

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each(['/assets', ''])(
    'a URL that has just missed is found as soon as it is published (at "%s/")',
    async (base) => {
      const options = { archive: { store: newStore() }, baseUrl: `${base}/` };
      const site = await startApp(adapter, { root: release(0), ...options });
      for (const name of [1, 2, 3]) {
        const url = appUrl(name).replace('/assets', base);
        expect((await site.get(url)).status).toBe(404);
        await load({ root: release(name), ...options });
        expect((await site.get(url)).text).toBe(`app ${name}`);
      }
    },
  );

  test("guards apply, and registrations that share a store do not serve each other's files", async () => {
    const archive = { store: newStore() };
    const guard = {
      canActivate: (context) => context.switchToHttp().getRequest().headers['x-key'] === 'yes',
    };
    const start = (name) =>
      startApp(
        adapter,
        { root: release('public'), archive },
        {
          imports: [
            AssetsModule.forRoot({
              name: 'admin',
              baseUrl: '/admin',
              root: release(name),
              archive,
              decorators: [UseGuards(guard)],
            }),
          ],
        },
      );
    await start(1);
    const site = await start(2);
    const url = appUrl(1).replace('/assets', '/admin');
    expect([(await site.get(url)).status, (await site.get(appUrl(1))).status]).toEqual([403, 404]);
    expect(await site.get(url, { 'x-key': 'yes' })).toMatchObject({
      text: 'app 1',
      headers: { 'cache-control': /^private/ },
    });
  });

  test("at the site's root, a store that is down leaves the app's routes working", async () => {
    const store = watched(newStore(), () => Promise.reject(new Error('down')));
    const controllers = [route('avatars/:file', () => 'avatar')];
    const site = await startApp(
      adapter,
      { root: release(1), baseUrl: '/', archive: { store } },
      { controllers },
    );
    expect((await site.get('/avatars/1f2e3d4c.png')).text).toBe('avatar');
  });
});

test('every file of a real Vite build is kept, source maps and workers too', async () => {
  const archive = { store: newStore() };
  const old = await load({ ...(await buildWithVite(frontEnd())), archive });
  const site = await startApp('express', { root: release(2), archive });
  const files = readdirSync(join(old.assetRoot(), 'assets'));
  expect(files.join()).toMatch(/worker-.*\.js\.map/);
  for (const file of files) expect((await site.get(`/assets/assets/${file}`)).status, file).toBe(200);
});

test('rewritten CSS is kept as it was served, with what it refers to', async () => {
  const archive = { store: newStore() };
  const old = await load({ root: folder({ 'a.css': 'url(f.woff2)', 'f.woff2': 'old' }), archive });
  const site = await startApp('express', {
    root: folder({ 'a.css': 'url(f.woff2)', 'f.woff2': 'new' }),
    archive,
  });
  expect((await site.get(old.url('a.css'))).text).toBe(`url(f.${digest('old', 8)}.woff2)`);
  expect((await site.get(old.url('f.woff2'))).text).toBe('old');
});

test('a name that may be no hash is kept, but not as immutable', async () => {
  const archive = { store: newStore() };
  const old = await load({
    ...withManifest({ 'a.ts': { file: 'a-frontend.js', isEntry: true } }, ['a-frontend.js']),
    archive,
  });
  const site = await startApp('express', { root: release(2), archive });
  expect(await site.get(old.url('a.ts'))).toMatchObject({
    status: 200,
    headers: { 'cache-control': 'private, no-cache' },
  });
});

test('version queries keep their bytes after a move to hashed names', async () => {
  const archive = { store: newStore() };
  const old = await load({ ...build({ 'app.js': 'old' }), archive });
  const site = await startApp('express', { root: release(2), archive });
  expect([(await site.get(old.url('app.js'))).text, (await site.get('/assets/app.js?v=4')).text]).toEqual([
    'old',
    'app 2',
  ]);
});

test('a file that is overwritten under the process comes from the archive', async () => {
  const root = release(1);
  const site = await startApp('express', { root, archive: { store: newStore() } });
  write(root, { 'app.js': 'other' });
  expect((await site.get(appUrl(1))).text).toBe('app 1');
});

// The rate of listings is tested on a simulated clock, in fleet.test.ts.
test('a burst of made-up version queries shares two listings', async () => {
  let allArrived: Promise<unknown> | undefined = undefined;
  const store = watched(newStore(), () => allArrived);
  const site = await startApp('fastify', { ...build({ 'a.js': 'a' }), archive: { store } });
  await archiveIdle(site);
  store.calls.length = 0;
  let arrivals = 0;
  allArrived = new Promise((resolve) =>
    site.app.getHttpServer().on('request', () => ++arrivals === 100 && setImmediate(resolve)),
  );
  await forEachInParallel(Array(100).keys(), 100, async (n) =>
    expect((await site.get(`/assets/a.js?${n}`)).status).toBe(404),
  );
  // The third call reads the index of the running build.
  expect(store.calls.length).toBeLessThanOrEqual(3);
});

test("where two builds give one URL different bytes, the running build's win, and startup warns", async () => {
  const archive = { store: newStore() };
  const start = (content) =>
    startApp('express', {
      manifestPath: join(folder({ 'a.js': content, 'm.json': { 'a.js': 'a.js?v1' } }), 'm.json'),
      archive,
    });
  const [old, next] = [await start('old'), await start('new')];
  expect([(await old.get('/assets/a.js?v1')).text, (await next.get('/assets/a.js?v1')).text]).toEqual([
    'old',
    'new',
  ]);
  expect(next.warnings).toEqual([expect.stringContaining('other bytes at the same URL: a.js?v1')]);
});

describe('a damaged object', () => {
  test.each([
    ['changed', (store, key) => store.put(key, Buffer.from('app X'))],
    ['deleted', (store, key) => store.delete([key])],
  ])('that is %s gets 503, until the next publish of its content', async (_, damage) => {
    const archive = { store: newStore() };
    await (await load({ root: release(1), archive })).close();
    await damage(
      archive.store,
      (await keysIn(archive.store, 'objects')).find((key) => key.endsWith(digest('app 1'))),
    );
    const site = await startApp('express', { root: release(2), archive });
    expect(await site.get(appUrl(1))).toMatchObject(UNAVAILABLE);
    expect(site.warnings).toEqual([expect.stringMatching(/copy of app\.\w+\.js is (damaged|missing)/)]);

    await load({ root: release(3, { 'renamed.js': 'app 1' }), archive });
    await expect.poll(async () => (await site.get(appUrl(1))).text, { timeout: 5000 }).toBe('app 1');
  });

  test('in the middle of a large file cuts the reply short', async () => {
    const archive = { store: newStore() };
    const video = randomBytes(10 * MIB);
    const old = await load({ ...build({ 'a.mp4': video }), archive });
    const key = (await keysIn(archive.store, 'objects')).find((name) =>
      name.endsWith(digest(video.subarray(8 * MIB))),
    );
    await archive.store.put(key, Buffer.alloc(2 * MIB));
    const site = await startApp('express', { root: release(2), archive });
    await expect(site.get(old.url('a.mp4'))).rejects.toThrow('aborted');
  });
});

test.each([
  ['down', () => Promise.reject(new Error('connection refused')), /could not put marks: connection refused/],
  ['silent', (recovered) => recovered, /slow to answer/],
])(
  'with a store that is %s, the app serves its own build, and publishes when it can',
  async (_, fail, warning) => {
    let recover;
    const recovered = new Promise((resolve) => (recover = resolve));
    let isDown = true;
    const real = newStore();
    const store = watched(real, () => isDown && fail(recovered));
    const site = await startApp('express', { root: release(1), archive: { store } });
    expect(site.warnings).toEqual([expect.stringMatching(warning)]);
    expect((await site.get(appUrl(1))).text).toBe('app 1');
    expect(await site.get(appUrl(2))).toMatchObject(UNAVAILABLE);
    expect((await site.get('/assets/gone.js')).status).toBe(404);

    isDown = false;
    recover();
    await expect.poll(() => keysIn(real, 'builds'), { timeout: 20_000 }).toHaveLength(1);
    expect((await site.get(appUrl(2))).status).toBe(404);
  },
);

test('an archive written in format 1 opens whole', async () => {
  const dir = folder();
  cpSync(join(PROJECT, 'test/fixtures/archive-v1'), dir, { recursive: true });
  const site = await startApp('express', { root: release(9), archive: { store: new DirectoryStore(dir) } });
  const expected = {
    'js/app.js?v=1': 'console.log(1);\n',
    'caf%C3%A9.txt?abc': 'menu\n',
    [`logo.${digest('<svg/>\n', 8)}.svg`]: '<svg/>\n',
    [`site.${digest(`a{b:url(logo.${digest('<svg/>\n', 8)}.svg)}\n`, 8)}.css`]: `a{b:url(logo.${digest('<svg/>\n', 8)}.svg)}\n`,
    'large.bin?big': `${'x'.repeat(4 * MIB)}end`,
  };
  for (const [path, text] of Object.entries(expected)) {
    const reply = await site.get(`/assets/${path}`);
    expect([reply.text === text, reply.headers['cache-control']], path).toEqual([true, IMMUTABLE]);
  }
  expect(site.warnings).toEqual([]);
});

test.each([
  'wordpress/1.php',
  'wp-login.php',
  'xmlrpc.php?rsd',
  'administrator/index.html',
  'backup/database.sql',
])("a scanner's %s costs no call to the store", async (path) => {
  const store = watched(newStore());
  const site = await startApp('express', { root: release(1), archive: { store } });
  await archiveIdle(site);
  store.calls.length = 0;
  expect([(await site.get(`/assets/${path}`)).status, store.calls]).toEqual([404, []]);
});

test('a file that is plain here and has a version query in the next release gets the new bytes at once', async () => {
  const store = watched(newStore());
  const site = await startApp('express', {
    ...withManifest({ 'app.js': 'app.js' }, ['app.js']),
    archive: { store },
  });
  expect((await site.get('/assets/app.js?v=4')).text).toBe('app.js');
  const next = await load({ ...build({ 'app.js': 'new' }), archive: { store } });
  expect(await site.get(next.url('app.js'))).toMatchObject({
    text: 'new',
    headers: { 'cache-control': IMMUTABLE },
  });

  for (let visit = 0; visit < 3; visit++) await site.get('/assets/app.js?v=4');
  store.calls.length = 0;
  expect([(await site.get('/assets/app.js?v=4')).text, store.calls]).toEqual(['app.js', []]);
});
