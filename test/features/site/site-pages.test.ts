import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { Header, HttpCode, NotFoundException, UseInterceptors } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { map } from 'rxjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AssetEnvironment, AssetsModule, RenderPage } from '../../../src/index.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';
import { BROWSER } from '../../support/sites.js';

const named = (...names) => Object.fromEntries(names.map((name) => [name, name]));
const app = (base) => `<base href="${base}"><script src="main.js"></script>`;
const LONG = `<title>Build</title><p>${'words '.repeat(200)}`;
const GZIP = { 'accept-encoding': 'gzip' };

describe('which page a URL gets', () => {
  const EXPORT = named(
    'index.html',
    '404.html',
    'about.html',
    'fr/404.html',
    'post/new.html',
    'post/[id].html',
    'post/[...rest].html',
    'u/[name]/edit.html',
    'u/me/index.html',
    'wiki/[...path].html',
    'docs/[[...path]].html',
    'shop/[item]/index.html',
  );
  const LANGUAGES = {
    ...named('de/main.js', 'fr/main.js'),
    'de/index.html': app('/de/'),
    'fr/index.html': app('/fr/'),
    'fr/about/index.html': app('/fr/') + 'about',
  };

  test.each<[string, object, any, Record<string, string>]>([
    ...['200.html', '__spa-fallback.html', 'index.csr.html', '_shell.html'].flatMap((shell): any => [
      [
        `${shell} beside a prerendered home`,
        named('index.html', '404.html', shell),
        true,
        { '/': '200 index.html', '/a/b': `200 ${shell}` },
      ],
      [`${shell} alone`, named(shell), true, { '/': `200 ${shell}` }],
    ]),
    [
      'a 404 page that is a copy of the index',
      { 'index.html': 'same', '404.html': 'same' },
      true,
      { '/a/b': '200 same' },
    ],
    [
      'a folder for each language',
      LANGUAGES,
      true,
      {
        '/fr/cart': `200 ${app('/fr/')}`,
        '/fr/about/x': `200 ${app('/fr/')}`,
        '/de/a/b': `200 ${app('/de/')}`,
        '/fr': '301 /fr/',
        '/es/cart': '404 app',
      },
    ],
    [
      'languages and a fallback',
      LANGUAGES,
      { fallback: 'de/index.html' },
      { '/fr/cart': `200 ${app('/fr/')}`, '/es/cart': `200 ${app('/de/')}` },
    ],
    [
      'languages and no fallback',
      LANGUAGES,
      { fallback: false },
      { '/fr/': `200 ${app('/fr/')}`, '/fr/cart': '404 app' },
    ],
    [
      'a folder that is no app',
      { 'index.html': 'root', 'docs/index.html': 'docs' },
      true,
      { '/docs/x': '200 root' },
    ],
    [
      'an explicit fallback beside a shell',
      named('index.html', '_shell.html'),
      { fallback: 'index.html' },
      { '/a': '200 index.html' },
    ],
    [
      'a static export',
      EXPORT,
      true,
      {
        '/fr/a/b': '404 fr/404.html',
        '/frx/a': '404 404.html',
        '/about/?a=1': '301 /about.html?a=1',
        '/post/new': '301 /post/new.html',
        '/post/7': '200 post/[id].html',
        '/post/7/': '200 post/[id].html',
        '/post/7/8': '200 post/[...rest].html',
        '/post/': '404 404.html',
        '/u/me/edit': '200 u/[name]/edit.html',
        '/u/ann/edit': '200 u/[name]/edit.html',
        '/u/ann': '404 404.html',
        '/wiki/a/b/c': '200 wiki/[...path].html',
        '/wiki': '404 404.html',
        '/docs': '200 docs/[[...path]].html',
        '/shop/lamp': '200 shop/[item]/index.html',
        '/post/.git/config': '404 app',
      },
    ],
    [
      'dot paths',
      named('index.html', '.well-known/page.html'),
      { fallback: 'index.html' },
      {
        '/.well-known/oauth-protected-resource': '404 app',
        '/a/.git/config': '404 app',
        '/.well-known/page': '301 /.well-known/page.html',
      },
    ],
  ])('with %s', async (_, files, option, expected) => {
    const site = await startApp('express', { root: folder(files), site: option });
    const answers = {};
    for (const path in expected) {
      const { status, headers, text } = await site.get(path, BROWSER);
      answers[path] = `${status} ${headers.location ?? (text.includes('Cannot GET') ? 'app' : text)}`;
      if (status !== 200) expect(headers['cache-control']).toBe('no-store');
    }
    expect(answers).toEqual(expected);
    expect(site.warnings).toEqual([]);
  });

  test('a page with a parameter is no answer for a missing script', async () => {
    const site = await startApp('express', { root: folder(EXPORT), site: true });
    expect((await site.get('/post/a.js', { accept: '*/*' })).status).toBe(404);
  });

  test.each([
    ['<script src="./a.js"></script>', '<base href="/app/"><script src="./a.js"></script>'],
    ['<link rel=stylesheet href=a.css>', '<base href="/app/"><link rel=stylesheet href=a.css>'],
    ['<base href="./"><script src=a.js></script>', '<base href="/app/"><script src=a.js></script>'],
    ['<base href="/app/"><script src=a.js></script>', undefined],
    ['<script src="/app/a.js"></script><a href="b">', undefined],
    ['<base href="ht\ttps://cdn.example/x/"><script src=a.js></script>', undefined],
    ['<base href="\x01//["><script src=a.js></script>', undefined],
    ['<base href="http://"><script src=a.js></script>', undefined],
  ])('for a deeper path, and only there, %s becomes %s', async (page, deep) => {
    const site = await startApp('express', {
      root: folder({ 'index.html': page, 'a.js': '', 'a.css': '' }),
      site: true,
      baseUrl: '/app',
    });
    for (const path of ['/app/', '/app/flat']) expect((await site.get(path)).text).toBe(page);
    expect(await site.get('/app/a/b')).toMatchObject({
      text: deep ?? page,
      headers: { 'cache-control': 'private, no-cache' },
    });
  });

  test.each([
    ['<base href="%BASE%"><script src=a.js></script>', '%BASE%', '/tenant/'],
    ['<base href="./"><script src=a.js></script>', './', '../'],
    ['<head><script src=a.js></script>', '<head>', '<head><base href="/tenant/">'],
    ['<script src=a.js></script>', 'a.js', '/app/a.js'],
  ])('in %s, transform may replace %s with %s, and its base stands', async (page, old, wanted) => {
    const site = await startApp('express', {
      root: folder({ 'index.html': page, 'a.js': '' }),
      site: { transform: (html) => html.replace(old, wanted) },
      baseUrl: '/app',
    });
    expect((await site.get('/app/a/b')).text).toBe(page.replace(old, wanted));
  });

  test('a page gets its base beside a transform that sets none', async () => {
    const site = await startApp('express', {
      root: folder({ 'index.html': '<script src=a.js></script>WHO', 'a.js': '' }),
      site: { transform: (html) => html.replace('WHO', 'you') },
      baseUrl: '/app',
    });
    expect((await site.get('/app/a/b')).text).toBe('<base href="/app/"><script src=a.js></script>you');
  });
});

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each([undefined, 0])(
    'with site.page, a page is shared, compressed and revalidated; cacheSize %s',
    async (cacheSize) => {
      const root = folder({ 'index.html': LONG, 'other.html': 'other' });
      const start = (apiUrl) =>
        startApp(adapter, { root, site: { page: { data: { config: { apiUrl } } } }, cacheSize });
      const site = await start('/one');
      const tag = '<script type="application/json" id="config">{"apiUrl":"/one"}</script>';
      for (const path of ['/', '/index.html', '/deep/link']) {
        const { headers, body } = await site.get(path, GZIP);
        expect([headers['cache-control'], gunzipSync(body).toString()]).toEqual([
          'private, no-cache',
          tag + LONG,
        ]);
        expect((await site.get(path, { ...GZIP, 'if-none-match': headers.etag })).status).toBe(304);
        expect((await site.get('/other.html')).text).toBe(`${tag}other`);
      }
      const { etag } = (await site.get('/')).headers;
      expect((await (await start('/two')).get('/', { 'if-none-match': etag })).text).toContain('/two');
    },
  );

  test.each([true, false])(
    'with transform and compress %s, a page is compressed or not',
    async (compress) => {
      const transform = (html, { headers }) => html + headers.name;
      const site = await startApp(adapter, {
        root: folder({ 'index.html': LONG }),
        site: { transform },
        compress,
      });
      const tags = new Set();
      for (const [name, encoding, unpack] of [
        ['a', 'gzip', gunzipSync],
        ['b', 'gzip', gunzipSync],
        ['b', 'br', brotliDecompressSync],
      ] as const) {
        const asked = { name, 'accept-encoding': encoding };
        const { headers, body } = await site.get('/', asked);
        expect([headers['content-encoding'], headers.vary]).toEqual(
          compress ? [encoding, 'Accept-Encoding'] : [undefined, undefined],
        );
        expect(String(compress ? unpack(body) : body)).toBe(LONG + name);
        expect((await site.get('/', { ...asked, 'if-none-match': headers.etag })).status).toBe(304);
        tags.add(headers.etag);
      }
      expect(tags.size).toBe(compress ? 3 : 2);
    },
  );

  test("@RenderPage() sends the URL's page, or else the fallback, with the route's parts", async () => {
    const title = ({ params }) => ({ title: params.id });
    const site = await startApp(
      adapter,
      {
        root: folder({
          'index.html': '<p>index',
          '404.html': '<p>none',
          'post/[id].html': '<p>post',
          'docs/index.html': '<p>docs',
        }),
        site: { page: { lang: 'en' } },
        headers: { 'X-Frame-Options': 'DENY' },
      },
      {
        imports: [
          AssetsModule.forRoot({
            name: 'admin',
            root: folder({ 'index.html': '<script src="a.js"></script>' }),
            site: true,
            baseUrl: '/admin',
          }),
        ],
        controllers: [
          route('share/:id', title, RenderPage()),
          route('post/:id', title, RenderPage()),
          route('docs', () => undefined, RenderPage()),
          route('invite/:id', title, RenderPage('admin')),
        ],
      },
    );
    expect(await site.get('/share/%3Cb%3E')).toMatchObject({
      status: 200,
      text: '<html lang="en"><title>&lt;b&gt;</title><p>index',
      headers: {
        'cache-control': 'private, no-cache',
        'content-type': 'text/html; charset=utf-8',
        'x-frame-options': 'DENY',
      },
    });
    expect((await site.get('/post/7')).text).toBe('<html lang="en"><title>7</title><p>post');
    expect((await site.get('/docs')).text).toBe('<html lang="en"><p>docs');
    expect((await site.get('/invite/7')).text).toBe(
      '<base href="/admin/"><title>7</title><script src="a.js"></script>',
    );
    expect(await site.assets.page({ title: '7' }, '/post/7?a=1')).toBe((await site.get('/post/7')).text);
    expect(site.errors).toEqual([]);
  });

  test("with @RenderPage(), the route's status, headers, interceptors and errors are its own", async () => {
    const shouts = {
      intercept: (_context, next) => next.handle().pipe(map(({ title }) => ({ title: title.toUpperCase() }))),
    };
    const parts = () => ({ title: 'gone' });
    const site = await startApp(
      adapter,
      { root: folder({ 'index.html': LONG }), site: true },
      {
        controllers: [
          route(
            'gone',
            parts,
            HttpCode(410),
            RenderPage(),
            Header('Cache-Control', 'max-age=60'),
            UseInterceptors(shouts),
          ),
          route('none', () => Promise.reject(new NotFoundException()), RenderPage()),
          route('wrong', () => ({ title: 7 }), RenderPage()),
        ],
      },
    );
    const { status, headers, body } = await site.get('/gone', GZIP);
    expect([status, headers['cache-control'], headers.vary]).toEqual([410, 'max-age=60', 'Accept-Encoding']);
    expect(gunzipSync(body).toString()).toBe(LONG.replace('Build', 'GONE'));
    expect(await site.get('/none')).toMatchObject({
      status: 404,
      text: expect.stringContaining('"Not Found"'),
    });
    expect((await site.get('/wrong')).status).toBe(500);
    expect(site.errors.join()).toContain('@RenderPage(): "title" must be a string');
  });
});

test.each([
  [false, undefined, /TestController.handle has @RenderPage\(\), but no registration with no name is a site/],
  [true, 'admin', /no registration with the name "admin" is a site.*or write @RenderPage\(\)/],
])('with site %s, @RenderPage(%s) stops startup', async (site, name, message) => {
  const controllers = [route('a', () => ({}), RenderPage(name))];
  await expect(
    startApp('express', { root: folder({ 'index.html': 'a' }), site }, { controllers }),
  ).rejects.toThrow(message);
});

test("@RenderPage() calls a test's mock of the environment", async () => {
  const module = await Test.createTestingModule({
    imports: [AssetsModule.forRoot({ root: 'absent', site: true })],
    controllers: [route('a', () => ({ title: 'A' }), RenderPage())],
  })
    .overrideProvider(AssetEnvironment)
    .useValue({ page: ({ title }, url) => `${title} at ${url}` })
    .compile();
  const nest = module.createNestApplication({ logger: false });
  onTestFinished(() => nest.close());
  await nest.listen(0, '127.0.0.1');
  expect(await (await fetch(`${await nest.getUrl()}/a`)).text()).toBe('A at /a');
});

test("a build with Angular's service worker gets no warning when site.page only sets a header", async () => {
  const root = folder({ 'index.html': 'a', 'ngsw.json': { hashTable: { '/index.html': '1f2e' } } });
  const page = (_request, response) => void response.setHeader('x-release', '7');
  const { get, warnings } = await startApp('express', { root, site: { page } });
  const { text, headers } = await get('/', BROWSER);
  expect([text, headers['x-release'], warnings]).toEqual(['a', '7', []]);
});
