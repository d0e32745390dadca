import { gzipSync } from 'node:zlib';
import { HttpCode, UseGuards, UseInterceptors } from '@nestjs/common';
import express from 'express';
import { describe, expect, test } from 'vitest';
import { assetOf, RenderPage } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';
import { BROWSER, spa } from '../../support/sites.js';

const NEXT = '<script src="/_next/static/chunks/main.js"></script>';
const refuse = (_request, response) => response.writeHead(401).end();
const guardBy = (allows) => ({ canActivate: (context) => allows(context.switchToHttp().getRequest()) });
const siteOf = (files, site: any = true) => ({
  root: folder({ 'index.html': 'front', '404.html': 'none', ...files }),
  site,
});

/** Each answer is a redirect's target, the text of a success without its tags, or another status. */
async function expectAnswers(app, expected) {
  const answers = {};
  for (const path of Object.keys(expected)) {
    const { status, text, headers } = await app.get(path, BROWSER);
    if (status === 301) answers[path] = `-> ${headers.location}`;
    else answers[path] = status === 200 ? text.replace(/<script.*<\/script>|<[^>]*>/g, '') : status;
  }
  expect(answers).toEqual(expected);
}

test.each([
  NEXT,
  '<script src="https://cdn.test/shop/_next/static/a.js"></script>',
  '<link rel="modulepreload" href="./_app/immutable/entry/start.js">',
  '<link rel="stylesheet" href="./_app/immutable/assets/0.css">',
  '<script>import("./_app/immutable/entry/start.js")</script>',
  '<script type="module" src="/_nuxt/entry.js"></script>',
  '<script src="/_expo/static/js/web/entry.js"></script>',
])('a page with %s is at its short URL', async (tag) => {
  const app = await startApp('express', siteOf({ 'about.html': `${tag}about` }));
  await expectAnswers(app, { '/about': 'about', '/about.html?a=1': '-> /about?a=1', '/about/': '-> /about' });
});

test.each([
  '',
  '<script src="/my_app/main.js"></script>',
  '<script src="/_astro/main.js"></script>',
  '<a href="/_next/a.js"></a>',
])("a page with %j is at its file's name", async (tag) => {
  const app = await startApp('express', siteOf({ 'about.html': `${tag}about` }));
  await expectAnswers(app, {
    '/about.html': 'about',
    '/about?a=1': '-> /about.html?a=1',
    '/about/': '-> /about.html',
  });
});

test('site.cleanUrls decides for all pages', async () => {
  const files = { 'plain.html': 'plain', 'next.html': `${NEXT}next` };
  await expectAnswers(await startApp('express', siteOf(files, { cleanUrls: true })), {
    '/plain': 'plain',
    '/plain.html': '-> /plain',
    '/next': 'next',
  });
  await expectAnswers(await startApp('express', siteOf(files, { cleanUrls: false })), {
    '/plain.html': 'plain',
    '/next.html': 'next',
    '/next': '-> /next.html',
  });
  await expect(load(siteOf(files, { cleanUrls: 'yes' }))).rejects.toThrow('"site.cleanUrls" must be');
});

test('a page stays at its name if a file or the app has its short URL, and a fallback is at both', async () => {
  const files = { 'a.html': 'page', a: 'file', 'docs.html': 'docs', 'api.html': 'api', '200.html': 'shell' };
  const app = await startApp('express', siteOf(files, { cleanUrls: true, exclude: ['/docs'] }), {
    setup: (app) => app.setGlobalPrefix('api'),
  });
  await expectAnswers(app, {
    '/a.html': 'page',
    '/a': 'file',
    '/docs.html': 'docs',
    '/api.html': 'api',
    '/200.html': 'shell',
    '/200': 'shell',
  });
});

test("middleware that rewrites a page's URL to its other spelling causes no loop", async () => {
  const addSuffix = (request, _response, next) => ((request.url = '/about.html'), next());
  const app = await startApp('express', siteOf({ 'about.html': `${NEXT}about` }), {
    setup: (app) => app.use(addSuffix),
  });
  await expectAnswers(app, { '/about': 'about' });
});

test("a regular expression that covers a Next page's URL covers the page", async () => {
  const app = await startApp('express', siteOf({ 'admin.html': `${NEXT}secret` }), {
    setup: (app) => app.use(/^\/admin(\/|$)/, refuse),
  });
  await expectAnswers(app, { '/admin.html': '-> /admin', '/admin': 401 });
});

test.each([
  ['<title>App</title><noscript>Turn on scripts</noscript><div id="app"></div>', 'none', 200],
  ['<div id="app">Welcome</div>', 'none', 404],
  [`${NEXT}<div></div>`, `${NEXT}none`, 404],
])('with the index %s and the 404 page %s, a deep link gets %i', async (index, notFound, status) => {
  const app = await startApp('express', siteOf({ 'index.html': index, '404.html': notFound }));
  expect(await app.get('/users/7', BROWSER)).toMatchObject({
    status,
    text: status === 200 ? index : notFound,
  });
});

describe.each(ADAPTERS)('on %s', (adapter) => {
  const below = (path) => `${path}${adapter === 'fastify' ? '*' : '*path'}`;

  test("a guard that refuses a hand-written page's URL refuses the page", async () => {
    const app = await startApp(adapter, {
      ...siteOf({ 'admin.html': 'secret', 'admin.html.gz': gzipSync('secret'), 'admin.html.br': 'secret' }),
      decorators: [UseGuards(guardBy(({ url }) => url !== '/admin.html'))],
    });
    await expectAnswers(app, {
      '/admin': '-> /admin.html',
      '/admin.html': 403,
      '/admin.html.gz': 404,
      '/admin.html.br': 404,
    });
  });

  test("a folder's page is at the folder and at its name, and nowhere else", async () => {
    await expectAnswers(await startApp(adapter, siteOf({ 'staff/index.html': `${NEXT}staff` })), {
      '/staff/': 'staff',
      '/staff/index.html': 'staff',
      '/staff': '-> /staff/',
      '/staff/index': '-> /staff/',
    });
  });

  test("a router's routes do not answer for a page beside it, and its middleware covers the page", async () => {
    const notFound = (_request, response) => response.writeHead(404).end();
    const posts = () => express.Router().get('/', notFound).get('/:slug', notFound);
    const app = await startApp(
      adapter,
      siteOf({ 'blog.html': 'blog', 'news.html': 'news', 'staff.html': 'x' }),
      {
        setup(app) {
          app.use('/blog', posts());
          app.use('/news', express.Router().use(posts()));
          app.use('/staff', express.Router().use(refuse).use(posts()));
        },
      },
    );
    await expectAnswers(app, { '/blog.html': 'blog', '/news.html': 'news', '/staff.html': 401 });
  });

  test("middleware covers a page's other spelling in each case in which it covers the first", async () => {
    const app = await startApp(adapter, siteOf({ 'Admin.html': 'page' }), {
      configure: (consumer) => consumer.apply(refuse).forRoutes('admin'),
    });
    const ofNode = { '/Admin': '-> /Admin.html', '/Admin.html': 'page' };
    await expectAnswers(app, adapter === 'node' ? ofNode : { '/Admin': 401, '/Admin.html': 401 });
  });

  test("a route that spells out a file's name or folder answers, unless the file has a hash", async () => {
    const files = ['reports/q3.pdf', 'reports/pay-internal.pdf', 'config.js', 'de/terms.pdf', 'assets/a.txt'];
    const { root, script } = spa(1, Object.fromEntries(files.map((name) => [name, 'file'])));
    const controllers = [
      route('reports/:file', () => 'route', UseGuards(guardBy(() => false))),
      ...['config.js', ':lang/terms.pdf', 'assets/:id', ':slug'].map((path) => route(path, () => 'route')),
    ];
    await expectAnswers(await startApp(adapter, { root, site: true }, { controllers }), {
      '/reports/q3.pdf': 403,
      '/reports/pay-internal.pdf': 403,
      '/reports//q3.pdf': '-> /reports/q3.pdf',
      '/%72eports/q3.pdf': adapter === 'express' ? '-> /reports/q3.pdf' : 403,
      '/config.js': 'route',
      '/de/terms.pdf': 'route',
      '/assets/a.txt': 'route',
      [script]: 'app 1',
      '/robots.txt': 'robots',
    });
  });

  test('any file goes before a @RenderPage() route', async () => {
    const { root } = spa(1, { 'de/logo.svg': 'logo' });
    const controllers = [route(below('de/'), () => ({}), RenderPage())];
    await expectAnswers(await startApp(adapter, { root, site: true }, { controllers }), {
      '/de/logo.svg': 'logo',
      '/de/cart': 'release 1',
    });
  });

  test('a @RenderPage() route for many pages sends none that a guard refuses by assetOf', async () => {
    const files = { 'admin/users.html': 'secret', 'admin/[id].html': 'secret', 'about.html': 'about' };
    const intercepted: string[] = [];
    const app = await startApp(
      adapter,
      {
        ...siteOf({ ...files, 'admin/login.html': 'login' }),
        decorators: [
          UseGuards(guardBy((request) => assetOf(request)!.name === 'about.html')),
          UseInterceptors({ intercept: (_context, next) => (intercepted.push('page'), next.handle()) }),
        ],
      },
      {
        controllers: [
          route('admin/login', () => ({}), RenderPage()),
          route(below(''), () => ({}), RenderPage(), HttpCode(203)),
        ],
      },
    );
    await expectAnswers(app, {
      '/admin/users': 403,
      '/admin/7': 403,
      '/admin/login': 'login',
      '/about': 203,
      '/deep/link': 203,
    });
    expect(intercepted).toEqual([]);
  });
});

test("on Fastify, a hashed file under a route of the app passes none of that route's hooks", async () => {
  const { root, script } = spa();
  const isOurs: boolean[] = [];
  const app = await startApp(
    'fastify',
    { root, site: true },
    {
      controllers: [route('assets/:id', () => 'route')],
      setup: (app) =>
        app
          .getHttpAdapter()
          .getInstance()
          .addHook(
            'onRequest',
            async ({ routeOptions }) => void isOurs.push('assetOf' in routeOptions.config),
          ),
    },
  );
  await expectAnswers(app, { [script]: 'app 1', '/assets/7': 'route' });
  expect(isOurs).toEqual([true, false]);
});
