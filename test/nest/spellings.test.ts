import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { Controller, Get, RequestMethod } from '@nestjs/common';
import { tap } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { usableDeltaEncodings } from '../../src/features/deltas/delta-codec.js';
import { AssetsController, DirectoryStore } from '../../src/index.js';
import { ADAPTERS, load, startApp } from '../support/app.js';
import { digest, folder } from '../support/files.js';
import { BROWSER, spa } from '../support/sites.js';
import { spellingsOf, visitor } from '../support/spellings.js';
import { viteConfig, viteProject } from '../support/vite-project.js';

const SECRET = 'for members only';
const MEMBER = { 'x-member': 'yes' };
const hashed = (name, content) => name.replace(/\.\w+$/, `.${digest(content, 8)}$&`);

function members(request, response, next) {
  if (request.headers['x-member']) next();
  else response.writeHead(401).end();
}
const bound = (...paths) => ({ configure: (consumer) => consumer.apply(members).forRoutes(...paths) });
const used = (...paths) => ({ setup: (app) => paths.forEach((path) => app.use(path, members)) });
const PREFIXED = { setup: (app) => app.setGlobalPrefix('api') };
const BINDINGS = Object.entries({
  forRoutes: bound,
  'forRoutes under a prefix': (...paths) => ({ ...bound(...paths), ...PREFIXED }),
  'app.use': used,
});

/** A member gets a file at each of `paths`. Nobody else gets one, however they spell it. */
async function expectProtected(app, paths, headers = {}) {
  const visit = visitor(app);
  for (const path of paths) {
    const statuses = [
      (await visit(encodeURI(path), { ...headers, ...MEMBER })).status,
      (await visit(encodeURI(path), headers)).status,
    ];
    expect.soft(statuses, path).toEqual([200, 401]);
  }
  const targets = paths.flatMap(spellingsOf);
  const replies = await Promise.all(targets.map((target) => visit(target, headers)));
  expect(targets.filter((_target, index) => replies[index].status < 400)).toEqual([]);
}

async function statusesOf(app, paths, headers = {}) {
  const replies = await Promise.all(paths.map((path) => app.get(path, headers)));
  return replies.map(({ status }) => status);
}

function controllerAt(path) {
  @Controller()
  class Own {
    @Get(path)
    answer() {
      return 'the app';
    }
  }
  return Own;
}

describe.each(ADAPTERS)('%s', (adapter) => {
  describe.each(BINDINGS)('what %s protects is not sent', (_name, protect) => {
    test('from the build, by its hashed name or as a compressed sibling', async () => {
      const root = folder({
        'admin/a.js': SECRET,
        'b.js': SECRET,
        'b.js.gz': gzipSync(SECRET),
        'b.js.zst': SECRET,
        'open.js': 'open',
      });
      const app = await startApp(adapter, { root }, protect('/assets/admin/:file', '/assets/b.js'));
      await expectProtected(app, ['/assets/admin/a.js', hashed('/assets/b.js', SECRET)]);
      const paths = ['/assets/b.js.gz', '/assets/b.js.zst', '/assets/open.js'];
      expect(await statusesOf(app, paths)).toEqual([401, 401, 200]);
    });

    test('with its unusual characters written another way', async () => {
      const names = ['@me/a.js', '[id]/a.js', '~a.js', 'a b.js', 'café/a.js'];
      const root = folder(Object.fromEntries(names.map((name) => [name, SECRET])));
      const paths = ['@me/a.js', '%5Bid%5D/a.js', '~a.js', 'a%20b.js', 'caf%C3%A9/a.js'].map(
        (name) => `/assets/${name}`,
      );
      const app = await startApp(adapter, { root }, protect(...paths));
      const others = [
        '%40me/a.js',
        '[id]/a.js',
        '%5bid%5d/a.js',
        '%7Ea.js',
        'a%20b.js',
        'caf%c3%a9/a.js',
        'cafe%CC%81/a.js',
      ];
      const urls = others.map((name) => `/assets/${name}`);
      expect(await statusesOf(app, urls, MEMBER)).toEqual(urls.map(() => 200));
      expect(await statusesOf(app, urls)).toEqual(urls.map(() => 401));
    });

    test('from an archived build', async () => {
      const archive = { store: new DirectoryStore(folder()) };
      await (await load({ root: folder({ 'admin/a.js': SECRET, 'b.js': SECRET }), archive })).close();
      const app = await startApp(
        adapter,
        { root: folder({ 'b.js': 'new' }), archive },
        protect('/assets/admin/:file', '/assets/b.js'),
      );
      await expectProtected(app, [hashed('/assets/b.js', SECRET)]);
      const inFolder = hashed('/assets/admin/a.js', SECRET);
      expect(await statusesOf(app, [inFolder], MEMBER)).toEqual([200]);
      expect(await statusesOf(app, [inFolder, inFolder.replace('admin/', 'admin%2F')])).toEqual([401, 404]);
    });

    test.runIf(usableDeltaEncodings().length > 0)('as a delta', async () => {
      const before = Array.from({ length: 200 }, (_, line) => digest(`${line}`)).join('\n');
      const archive = { store: new DirectoryStore(folder()), deltas: true };
      await (await load({ root: folder({ 'b.js': before }), archive })).close();
      const app = await startApp(
        adapter,
        { root: folder({ 'b.js': before + SECRET }), archive },
        protect('/assets/b.js'),
      );
      const url = hashed('/assets/b.js', before + SECRET);
      const holding = {
        'accept-encoding': 'dcb, dcz',
        'available-dictionary': `:${createHash('sha256').update(before).digest('base64')}:`,
      };
      // A request does not wait for a delta that is slow to make.
      const encoding = async () =>
        (await app.get(url, { ...holding, ...MEMBER })).headers['content-encoding'];
      await expect.poll(encoding, { timeout: 30_000 }).toMatch(/^dc[bz]$/);
      await expectProtected(app, [url], holding);
    });

    test("as a site's page, by either of its names", async () => {
      const pages = ['about.html', 'terms.html', 'admin/index.html', 'staff/index.html'];
      const root = folder({
        'index.html': 'front',
        '404.html': 'none',
        'about.html.gz': gzipSync(SECRET),
        ...Object.fromEntries(pages.map((name) => [name, SECRET])),
      });
      const app = await startApp(
        adapter,
        { root, site: true },
        protect('/about', '/terms.html', '/admin', '/staff/index.html'),
      );
      const visit = visitor(app);
      const names = [
        '/about',
        '/about.html',
        '/terms',
        '/terms.html',
        '/admin',
        '/admin/',
        '/admin/index.html',
        '/staff',
        '/staff/',
        '/staff/index.html',
      ];
      for (const name of names) {
        expect.soft((await visit(name, { ...BROWSER, ...MEMBER })).text, name).toBe(SECRET);
        expect.soft((await visit(name, BROWSER)).status, name).toBe(401);
      }
      for (const target of ['/about.html', '/staff/'].flatMap(spellingsOf))
        expect.soft((await visit(target, BROWSER)).text, target).not.toContain(SECRET);
      expect.soft((await visit('/about.html.gz', MEMBER)).status).toBe(404);
      expect((await visit('/', BROWSER)).text).toBe('front');
    });
  });

  test('what middleware protects is not sent by Vite', async () => {
    // Vite is slow to start, so the adapters share out the ways to bind.
    const [, protect] = BINDINGS[ADAPTERS.indexOf(adapter)];
    const dir = viteProject({
      'vite.config.mjs': viteConfig(),
      'index.html': 'front',
      'about.html': SECRET,
      'src/open.ts': 'export default 1;',
      'src/secret.ts': `export default '${SECRET}';`,
      'admin/index.ts': `export default '${SECRET}';`,
      'public/report.txt': SECRET,
    });
    const options = { root: join(dir, 'dist'), site: true, viteDevServer: true };
    const app = await startApp(
      adapter,
      options,
      protect('/src/secret.ts', '/admin/index.ts', '/about', '/report.txt'),
    );
    const visit = visitor(app);
    const names = [
      '/src/secret.ts',
      '/src/secret.ts?raw',
      `/@fs${dir}/src/secret.ts`,
      `/@fs${dir}/admin/index.ts?raw`,
      '/about.html',
      '/report.txt',
    ];
    for (const name of names) {
      expect.soft((await visit(name, MEMBER)).text, name).toContain(SECRET);
      expect.soft((await visit(name)).status, name).toBe(401);
    }
    const others = [
      'src/secret.ts',
      'src/secret',
      'src/secret.js',
      'src/secret.ts.map',
      'admin',
      'about.html',
      'public/report.txt',
    ]
      .flatMap((name) =>
        ['/', '/@id/', `/@fs${dir}/`, `/@id/${dir}/`, `${dir}/`].map((start) => start + name),
      )
      .flatMap((path) => [path, `${path}?import&raw`]);
    for (const target of [...others, ...spellingsOf('/src/secret.ts')])
      expect.soft((await visit(target, { 'sec-fetch-dest': 'script' })).text, target).not.toContain(SECRET);
    expect((await visit('/src/open.ts')).status).toBe(200);
  });

  test('an encoded slash is never a file, and a needless escape leads to the plain spelling', async () => {
    const app = await startApp(adapter, { root: folder({ 'admin/a b.js': 'a' }) });
    expect(
      await statusesOf(
        app,
        ['%2F', '%2f', '%5C', '\\'].map((slash) => `/assets/admin${slash}a%20b.js`),
      ),
    ).toEqual([404, 404, 404, 404]);
    for (const name of ['%61dmin/a%20b.js', 'admin/a%20b%2ejs']) {
      const { status, headers } = await app.get(`/assets/${name}?v=%61&w`);
      expect([status, headers.location, headers['cache-control']]).toEqual([
        301,
        '/assets/admin/a%20b.js?v=%61&w',
        'no-store',
      ]);
    }
  });

  test.each(adapter === 'express' ? [false, true] : [false])(
    'a redirect never leaves the site (Vite: %s)',
    async (viteDevServer) => {
      const dir = viteProject({
        'vite.config.mjs': viteConfig(),
        'index.html': 'front',
        'a.test/index.html': 'page',
      });
      const root = viteDevServer
        ? join(dir, 'dist')
        : folder({ 'index.html': 'front', 'a.test/index.html': 'page' });
      const app = await startApp(adapter, { root, site: true, viteDevServer });
      const starts = [
        '/',
        '//',
        '///',
        '/%2F',
        '/\\',
        '/%5C',
        '/%09/',
        '/./',
        '/%2E//',
        'http://127.0.0.1//',
      ];
      const targets = starts.flatMap((start) =>
        ['a.test', '%61.test', '%61.test/', '%61.test/index.html'].map((end) => start + end),
      );
      const replies = await Promise.all(targets.map((target) => app.get(target, BROWSER)));
      const origins = replies.flatMap(({ headers: { location } }) =>
        location ? new URL(location, app.origin).origin : [],
      );
      expect(new Set(origins)).toEqual(new Set([app.origin]));
    },
  );

  test('what a browser or a bundler writes for a name is served at once', async () => {
    const app = await startApp(adapter, { root: folder({ '@me/[id]~é b.js': 'a' }) });
    const urls = [
      '@me/[id]~%C3%A9',
      '%40me/%5Bid%5D%7E%C3%A9',
      '@me/%5bid%5d~%c3%a9',
      '@me/[id]~e%CC%81',
    ].map((start) => `/assets/${start}%20b.js`);
    expect(await statusesOf(app, urls)).toEqual([200, 200, 200, 200]);
  });

  test("a deep link gets a single-page app's page, whatever it escapes", async () => {
    const { root, page } = spa();
    const app = await startApp(adapter, { root, site: true });
    for (const link of ['/files/a%2Fb', '/files/a%5Cb', '/users/%61nn']) {
      const { status, text } = await app.get(link, BROWSER);
      expect([status, text], link).toEqual([200, page]);
    }
  });

  test('an interceptor that fails after the handler keeps the file back', async () => {
    const late = tap(() => {
      throw new Error('Too late');
    });
    const app = await startApp(
      adapter,
      { root: folder({ 'a.js': 'a' }) },
      {
        setup: (app) =>
          app.useGlobalInterceptors({ intercept: (_context, next) => next.handle().pipe(late) }),
      },
    );
    expect((await app.get('/assets/a.js')).status).toBe(500);
  });

  test.each([
    ['AssetsController', AssetsController, {}, {}],
    ['another name of the file', 'assets/:dir/a.js', { dir: 'admin' }, {}],
    ['a path under a prefix', 'assets/:dir', { dir: 'admin' }, { prefix: 'api' }],
  ])(
    'middleware bound to %s runs just before the guards, with the whole URL',
    async (_name, where, params, { prefix }: any) => {
      const steps: unknown[] = [];
      const noting = (note) => (request, _response, next) => (steps.push(note(request)), next());
      const app = await startApp(
        adapter,
        { root: folder({ 'admin/a.js': 'a' }) },
        {
          configure: (consumer) =>
            consumer.apply(noting(({ url, params }) => [url, { ...params }])).forRoutes(where),
          setup(app) {
            if (prefix) app.setGlobalPrefix(prefix);
            app.use(noting(() => 'global'));
            app.useGlobalGuards({ canActivate: () => steps.push('guard') > 0 });
          },
        },
      );
      const url = `${hashed('/assets/admin/a.js', 'a')}?x=1`;
      expect((await app.get(url)).text).toBe('a');
      expect(steps).toEqual(['global', [url, params], 'guard']);
    },
  );

  test("a refusal is not cached, and middleware that lets a file pass leaves the file's caching alone", async () => {
    const seen: unknown[] = [];
    const noting = (_request, response, next) => (seen.push(response.getHeader('cache-control')), next());
    const app = await startApp(
      adapter,
      { root: folder({ 'a.js': 'a' }) },
      { configure: (consumer) => consumer.apply(noting, members).forRoutes('assets/a.js') },
    );
    const url = hashed('/assets/a.js', 'a');
    expect(await app.get(url)).toMatchObject({ status: 401, headers: { 'cache-control': 'no-store' } });
    expect((await app.get(url, MEMBER)).headers['cache-control']).toContain('immutable');
    expect(seen).toEqual([undefined, undefined]);
  });

  describe('under a global prefix', () => {
    test("what is bound to the app's own controller does not run for a file", async () => {
      const own = controllerAt('assets/:id');
      const app = await startApp(
        adapter,
        { root: folder({ 'a.js': 'a' }) },
        { ...PREFIXED, ...bound(own), controllers: [own] },
      );
      expect(await statusesOf(app, ['/api/assets/a.js', '/assets/a.js'])).toEqual([401, 200]);
    });

    test.each([
      ['a path covers the pages and plain files too', 'assets/*path', 401],
      ["a controller is the API's alone", undefined, 200],
    ])('where the site and a route start alike, %s', async (_name, path, status) => {
      const own = controllerAt('assets/:id');
      const { root, script } = spa(1, { 'assets/list.html': 'list', 'assets/list.csv': 'list' });
      const app = await startApp(
        adapter,
        { root, site: true },
        { ...PREFIXED, ...bound(path ?? own), controllers: [own] },
      );
      const paths = ['/api/assets/1', '/assets/1', script, '/assets/list.html', '/assets/list.csv'];
      expect(await statusesOf(app, paths, BROWSER)).toEqual([401, 200, 200, status, status]);
      expect(app.warnings).toEqual([]);
    });

    test("any other path covers a site's files and pages, but not its fallback", async () => {
      const { root } = spa(1, { 'admin/a.js': SECRET, 'admin/list.html': SECRET });
      const app = await startApp(
        adapter,
        { root, site: true },
        {
          ...PREFIXED,
          ...bound({ path: 'admin/*path', method: RequestMethod.GET }),
          controllers: [controllerAt('users')],
        },
      );
      expect(
        await statusesOf(
          app,
          ['/admin/a.js', '/admin/list.html', '/admin/list', '/admin/deep/link'],
          BROWSER,
        ),
      ).toEqual([401, 401, 401, 200]);
    });
  });
});
