import { join } from 'node:path';
import { Post, UseGuards } from '@nestjs/common';
import { ServeStaticModule } from '@nestjs/serve-static';
import { describe, expect, test } from 'vitest';
import { AssetsModule, DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, load, nestSince, startApp } from '../../support/app.js';
import { IMMUTABLE, PUBLIC_IMMUTABLE } from '../../support/client.js';
import { digest, folder, write } from '../../support/files.js';
import { archiveIdle, watched } from '../../support/releases.js';
import { route } from '../../support/routes.js';
import { BROWSER, spa } from '../../support/sites.js';

const says = (path, ...decorators) => route(path, () => `app: ${path}`, ...decorators);
const brief = ({ status, headers, text }) => [status, headers['cache-control'], text];
const OUR_404 = [404, 'no-store', 'Not Found\n'];
const APPS_404 = expect.stringContaining('Cannot');

describe.each(ADAPTERS)('on %s', (adapter) => {
  test('each request gets the first row of the table that fits', async () => {
    const { root, page, script } = spa(1, {
      'about.html': 'about',
      'team.html': 'team',
      'docs/index.html': 'docs',
      'a b/index.html': 'spaced',
      'api/spec.json': 'spec',
      'page-Bx3_kd9Z.html': 'hashed page',
    });
    const site = await startApp(
      adapter,
      { root, site: { exclude: ['/auth', /^\/hooks?\b/g] } },
      {
        controllers: [says('users'), says('team'), says('robots.txt'), says('files/:name')],
        setup: (app) => app.setGlobalPrefix('api', { exclude: ['team', 'robots.txt', 'files/:name'] }),
      },
    );
    const get = async (path, headers: any = BROWSER) => brief(await site.get(path, headers));
    const fallback = [200, 'private, no-cache', page];

    expect(await get(script)).toEqual([200, IMMUTABLE, 'app 1']);
    expect(await get('/api/spec.json')).toEqual([200, 'private, no-cache', 'spec']);
    expect(await get('/page-Bx3_kd9Z.html')).toEqual([200, 'private, no-cache', 'hashed page']);
    for (const [path, declared] of [
      ['/api/users', 'users'],
      ['/team', 'team'],
      ['/robots.txt', 'robots.txt'],
      ['/files/a.js', 'files/:name'],
    ])
      expect((await site.get(path, BROWSER)).text).toBe(`app: ${declared}`);
    for (const path of ['/api', '/api/none', '/auth', '/auth/x', '/%61uth/x', '/hook', '/hook'])
      expect(await site.get(path, BROWSER), path).toMatchObject({ status: 404, text: APPS_404 });
    expect(await get('/', { accept: 'application/json' })).toEqual(fallback);
    expect(await get('/about.html?x=1')).toEqual([200, 'private, no-cache', 'about']);
    expect(await get('/docs/')).toEqual([200, 'private, no-cache', 'docs']);
    for (const [path, location] of [
      ['/docs?a=%22&b', '/docs/?a=%22&b'],
      ['/a%20b', '/a%20b/'],
      ['/about?x=1', '/about.html?x=1'],
    ])
      expect(await site.get(path)).toMatchObject({ status: 301, headers: { location } });
    for (const path of [
      '/users/7',
      '/apiary',
      '/authors',
      '/users/jane.doe',
      '//example.test/docs',
      '/assets/',
    ])
      expect(await get(path), path).toEqual(fallback);
    expect([await get('/users/7', {}), await get('/v1.2/users', { accept: '*/*' })]).toEqual([
      fallback,
      fallback,
    ]);
    expect(await get('/assets/index-00000000.js', { accept: '*/*' })).toEqual(OUR_404);
    for (const accept of ['application/json', 'image/webp,*/*', 'text/html;q=0, application/json'])
      expect(await get('/users/7', { accept })).toEqual([404, 'no-store', APPS_404]);
    expect(await site.get('/users/7', BROWSER, 'POST')).toMatchObject({ status: 404, text: APPS_404 });
    expect([site.assets.url('robots.txt'), site.assets.url(script)]).toEqual(['/robots.txt', script]);
    expect([site.warnings, site.errors]).toEqual([[expect.stringContaining('"archive"')], []]);
  });

  test('the fallback has validators, answers HEAD, and is compressed by default', async () => {
    const page = `<p>${'words '.repeat(1000)}`;
    const site = await startApp(adapter, { root: folder({ 'index.html': page }), site: true });
    const { headers } = await site.get('/deep/link', BROWSER, 'HEAD');
    expect(headers).toMatchObject({ 'content-length': `${page.length}`, vary: 'Accept-Encoding, Accept' });
    expect((await site.get('/deep/link', { ...BROWSER, 'if-none-match': headers.etag })).status).toBe(304);
    await expect
      .poll(async () => (await site.get('/deep', { 'accept-encoding': 'gzip' })).headers['content-encoding'])
      .toBe('gzip');
  });

  test.each([
    [{ '200.html': 'spa', '404.html': 'none' }, undefined, [200, 'private, no-cache', 'spa']],
    [{ '404.html': 'none' }, undefined, [404, 'no-store', 'none']],
    [
      { '404.html': 'none', 'app/shell.html': 'shell' },
      '/app/shell.html',
      [200, 'private, no-cache', 'shell'],
    ],
    [{ '200.html': 'spa', '404.html': 'none' }, false, [404, 'no-store', 'none']],
    [{}, false, [404, 'no-store', APPS_404]],
  ])('with %j and the fallback %s, an unknown page gets %j', async (files, fallback, expected) => {
    const site = await startApp(adapter, { root: spa(1, files).root, site: { fallback } });
    const conditions = {
      'if-none-match': `"${digest('none')}"`,
      ...(expected[0] === 404 && { range: 'bytes=0-1' }),
    };
    expect(brief(await site.get('/unknown', { ...BROWSER, ...conditions }))).toEqual(expected);
  });

  test('two sites and a plain folder share one app, even where their paths nest', async () => {
    const [main, admin] = [spa(1), spa(2, {}, '/admin/')];
    const imports = [
      AssetsModule.forRoot({
        name: 'admin',
        root: admin.root,
        site: { exclude: ['/api'] },
        baseUrl: '/admin',
      }),
      AssetsModule.forRoot({ name: 'plain', root: folder({ 'a.css': 'plain' }) }),
    ];
    const site = await startApp(adapter, { root: main.root, site: true }, { imports });
    const texts = (...paths) => Promise.all(paths.map(async (path) => (await site.get(path)).text));
    expect(await texts('/', '/administer', main.script)).toEqual([main.page, main.page, 'app 1']);
    expect(await texts('/admin/', '/admin/users/7', admin.script)).toEqual([admin.page, admin.page, 'app 2']);
    expect(await texts('/assets/a.css', '/admin/api/x')).toEqual(['plain', APPS_404]);
    expect(await site.get('/admin?next=1')).toMatchObject({
      status: 301,
      headers: { location: '/admin/?next=1' },
    });
    expect(site.warnings).toEqual([]);
  });

  test('a site may lie under the global prefix', async () => {
    const { root, page } = spa(1, {}, '/api/docs/');
    const setup = (app) => app.setGlobalPrefix('api');
    const site = await startApp(adapter, { root, site: true, baseUrl: '/api/docs' }, { setup });
    expect((await site.get('/api/docs/intro')).text).toBe(page);
  });

  test("guards, middleware and headers apply to pages, and a guard never sees the app's requests", async () => {
    const guard = { canActivate: (context) => context.switchToHttp().getRequest().headers.key === 'yes' };
    const seen: string[] = [];
    const site = await startApp(
      adapter,
      {
        root: spa().root,
        site: true,
        decorators: [UseGuards(guard)],
        headers: (path) => ({ 'X-File': path }),
      },
      {
        controllers: [says('users'), says('save', Post('save'))],
        setup: (app) => app.setGlobalPrefix('api'),
        configure: (consumer) =>
          consumer
            .apply((request, _response, next) => (seen.push(request.originalUrl), next()))
            .forRoutes('{*all}'),
      },
    );
    for (const path of ['/', '/deep']) {
      expect(await site.get(path)).toMatchObject({ status: 403, headers: { 'cache-control': 'no-store' } });
      expect((await site.get(path, { key: 'yes' })).headers).toMatchObject({
        'cache-control': 'private, no-cache',
        'x-file': 'index.html',
      });
    }
    expect(seen).toEqual(['/', '/', '/deep', '/deep']);
    expect([(await site.get('/api/users')).status, (await site.get('/api/none')).status]).toEqual([200, 404]);
  });

  test.each([false, true])(
    'transform runs on every page, with bypassFramework %s',
    async (bypassFramework) => {
      const transform = async (html, request) => {
        if (request.headers.name === 'throw') throw new Error('no settings');
        return request.headers.name === 'nothing' ? undefined : `${html} für ${request.headers.name}`;
      };
      const root = folder({ 'index.html': 'index', '404.html': 'none', 'a.js': 'script' });
      const site = await startApp(adapter, { root, site: { transform }, bypassFramework });
      for (const path of ['/', '/index.html']) {
        const reply = await site.get(path, { name: 'ann', range: 'bytes=0-1' });
        expect(brief(reply)).toEqual([200, 'private, no-cache', 'index für ann']);
        expect([reply.headers.etag, reply.headers['last-modified']]).toEqual([
          `"${digest(reply.body)}"`,
          undefined,
        ]);
        const again = (name) => site.get(path, { name, 'if-none-match': reply.headers.etag });
        expect([(await again('ann')).status, (await again('bob')).status]).toEqual([304, 200]);
        expect(await site.get(path, { name: 'ann' }, 'HEAD')).toMatchObject({
          text: '',
          headers: { 'content-length': '14' },
        });
      }
      expect(brief(await site.get('/x', { name: 'ann' }))).toEqual([404, 'no-store', 'none für ann']);
      expect((await site.get('/a.js')).text).toBe('script');
      for (const name of ['throw', 'nothing'])
        expect(await site.get('/', { name })).toMatchObject({
          status: 500,
          headers: { 'cache-control': 'no-store' },
        });
      expect(site.errors.join()).toMatch(/transform.*index\.html: no settings[^]*must give the HTML/);
    },
  );

  test('autoReload waits for the build, and follows it', async () => {
    const root = join(folder(), 'dist');
    const site = await startApp(
      adapter,
      { root, site: true, autoReload: true },
      { controllers: [says(':name.txt')] },
    );
    expect((await site.get('/deep')).status).toBe(404);
    const waiting = await site.get('/deep', BROWSER);
    expect([waiting.status, waiting.headers['cache-control']]).toEqual([503, 'no-store']);
    expect(waiting.text).toMatch(/http-equiv="refresh".*Waiting.*dist: the root is not a folder/);
    write(root, { 'index.html': 'one', 'late.txt': 'file' });
    await expect.poll(async () => (await site.get('/deep')).text).toBe('one');
    expect((await site.get('/late.txt')).text).toBe('file');
    write(root, { 'index.html': 'two' });
    await expect.poll(async () => (await site.get('/deep')).text).toBe('two');
  });

  test.each([false, true])(
    "an earlier release's script is served, and the app never waits for the store; bypassFramework %s",
    async (bypassFramework) => {
      const [old, next] = [spa(1), spa(2)];
      const shared = new DirectoryStore(folder());
      await load({ root: old.root, site: true, archive: { store: shared } });
      let isDown = false;
      const store = watched(shared, () => (isDown ? Promise.reject(new Error('down')) : undefined));
      const site = await startApp(
        adapter,
        { root: next.root, site: { exclude: ['/files'] }, archive: { store }, bypassFramework },
        {
          controllers: [says('reports/:name'), says('files/:name'), says('assets/:name')],
          setup: (app) => app.setGlobalPrefix('api', { exclude: ['files/:name', 'assets/:name'] }),
        },
      );
      await archiveIdle(site);
      const policy = bypassFramework ? PUBLIC_IMMUTABLE : IMMUTABLE;
      expect(brief(await site.get(old.script))).toEqual([200, policy, 'app 1']);

      isDown = true;
      store.calls.length = 0;
      const paths = [
        '/api/reports/q-Bx3_kd9Z.pdf?v=1',
        '/files/q-Bx3_kd9Z.pdf',
        '/robots.txt?v=2',
        '/?utm=x',
        '/settings',
      ];
      for (const path of paths) expect((await site.get(path)).status, path).toBe(200);
      expect((await site.get('/api/none/q-Bx3_kd9Z.pdf')).status).toBe(404);
      expect(store.calls).toEqual([]);
      expect((await site.get('/users/jane-Bx3_kd9Z.js', BROWSER)).text).toBe(next.page);
      expect((await site.get('/users/jane-Bx3_kd9Z.js')).status).toBe(503);
    },
  );

  test('with rewriteHtml, a page is still the bytes on disk', async () => {
    const { root, page } = spa();
    expect((await (await startApp(adapter, { root, site: true, rewriteHtml: true })).get('/')).text).toBe(
      page,
    );
  });

  // On Fastify, Nest 12.0 never finishes its own useStaticAssets.
  const hasStaticAssets = adapter !== 'fastify' || !nestSince(12) || nestSince(12, 1);
  test.runIf(hasStaticAssets)('uploads on useStaticAssets are served beside a site', async () => {
    const uploads = folder();
    const prefix = '/uploads/';
    const setup = (app) =>
      adapter === 'fastify'
        ? app.useStaticAssets({ root: uploads, prefix })
        : app.useStaticAssets(uploads, { prefix });
    const site = await startApp(adapter, { root: spa().root, site: { exclude: ['/uploads'] } }, { setup });
    write(uploads, { 'new.txt': 'upload' });
    expect((await site.get('/uploads/new.txt', BROWSER)).text).toBe('upload');
    expect((await site.get('/uploads/none', BROWSER)).status).toBe(404);
  });
});

test('startup stops if ServeStaticModule serves the whole root, and only then', async () => {
  const { root } = spa();
  const warningsWith = async (rootPath) =>
    (await startApp('express', { root, site: true }, { imports: [ServeStaticModule.forRoot({ rootPath })] }))
      .warnings;
  for (const rootPath of [root, `${root}/..`])
    await expect(warningsWith(rootPath)).rejects.toThrow(`ServeStaticModule also serves ${root},`);
  expect(await warningsWith(`${root}/uploads`)).toEqual([]);
  expect(await warningsWith(folder())).toEqual([]);
});
