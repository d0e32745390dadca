import { join } from 'node:path';
import fastifyCompress from '@fastify/compress';
import { Header, UseGuards } from '@nestjs/common';
import { describe, expect, test } from 'vitest';
import { AssetsController, RenderPage } from '../../../src/index.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { IMMUTABLE } from '../../support/client.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';
import { BROWSER, spa } from '../../support/sites.js';
import { viteConfig, viteProject } from '../../support/vite-project.js';

/** What the package `nocache` sets. */
const NOCACHE = 'no-store, no-cache, must-revalidate, proxy-revalidate';

const everywhere = (change) => ({
  setup: (app) => void app.use((_request, response, next) => (change(response), next())),
});
const sets = (value) => (_request, response, next) => (response.setHeader('Cache-Control', value), next());
const fastifyHook = (name, value) => ({
  setup: (app) =>
    void app
      .getHttpAdapter()
      .getInstance()
      .addHook(name, async (_request, reply) => void reply.header('cache-control', value)),
});

/** Each gives the module's options and the app's, for an app that sets `Cache-Control` to `value`. */
const WAYS = {
  'app.use': (value) => [{}, { setup: (app) => void app.use(sets(value)) }],
  'middleware for the controller': (value) => [
    {},
    { configure: (consumer) => consumer.apply(sets(value)).forRoutes(AssetsController) },
  ],
  'middleware that waits for the headers': (value) => [
    {},
    everywhere((response) => {
      const { writeHead } = response;
      response.writeHead = (...args) => writeHead.apply(response.setHeader('Cache-Control', value), args);
    }),
  ],
  '@Header()': (value) => [{ decorators: [Header('Cache-Control', value)] }, {}],
  'a guard': (value) => {
    const canActivate = (context) => !!context.switchToHttp().getResponse().header('Cache-Control', value);
    return [{ decorators: [UseGuards({ canActivate })] }, {}];
  },
};
const FASTIFY_WAYS = {
  'reply.header': (value) => [{}, fastifyHook('onRequest', value)],
};

describe.each(ADAPTERS)('on %s', (adapter) => {
  const ways = Object.entries({ ...WAYS, ...(adapter === 'fastify' && FASTIFY_WAYS) });
  const yearLost = (app) => app.warnings.filter((text) => text.includes('on a hashed file'));

  describe.each(ways)('Cache-Control from %s', (_name, way: any) => {
    test.each([
      ['private, no-store', 'private, no-store', 'private, no-store', 'private, no-store'],
      [NOCACHE, 'no-store', 'no-store', 'no-store'],
      ['max-age=5,PRIVATE', IMMUTABLE, 'private, no-cache', 'private, no-store'],
    ])('"%s" is not loosened', async (value, hashed, revalidated, failure) => {
      const { root, script } = spa(1, { 'docs/index.html': 'docs' });
      const [options, appOptions] = way(value);
      const app = await startApp(adapter, { root, site: true, private: false, ...options }, appOptions);
      const policyOf = async (...request: [string, object?, string?]) => {
        const { status, headers } = await app.get(...request);
        return [status, headers['cache-control']];
      };
      for (const url of ['/robots.txt', '/', '/index.html', '/deep/link', script]) {
        const wanted = url === script ? hashed : revalidated;
        expect(yearLost(app)).toEqual([]);
        expect(await policyOf(url), url).toEqual([200, wanted]);
        expect(await policyOf(url, {}, 'HEAD'), url).toEqual([200, wanted]);
        expect(await policyOf(url, { 'if-none-match': '*' }), url).toEqual([304, wanted]);
        expect(await policyOf(url, { range: 'bytes=0-1' }), url).toEqual([206, wanted]);
      }
      expect(await policyOf('/docs')).toEqual([301, failure]);
      expect(await policyOf('/missing.js')).toEqual([404, failure]);
      expect(yearLost(app)).toHaveLength(hashed.includes('no-store') ? 1 : 0);
    });
  });

  test.each(['max-age=5', 'no-cache', 'public, x-private, no-store-ish'])(
    '"%s" is replaced',
    async (value) => {
      const { root, script } = spa();
      const app = await startApp(adapter, { root, site: true }, WAYS['app.use'](value)[1]);
      expect((await app.get(script)).headers['cache-control']).toBe(IMMUTABLE);
    },
  );

  test.each([
    [{}, 'public, max-age=60', 'private, max-age=60'],
    [{ private: false }, 'public, max-age=60', 'public, max-age=60'],
  ])('with %j, "%s" that is set as the headers go out becomes "%s"', async (options, value, wanted) => {
    const [, appOptions] = WAYS['middleware that waits for the headers'](value);
    const app = await startApp(adapter, { root: folder({ 'a.js': 'a' }), ...options }, appOptions);
    expect((await app.get('/assets/a.js')).headers['cache-control']).toBe(wanted);
  });

  test("the no-store that is meant for a refusal does not count as the app's", async () => {
    const { root, script } = spa();
    const pass = (_request, _response, next) => next();
    const app = await startApp(
      adapter,
      { root, site: true },
      {
        configure: (consumer) => consumer.apply(pass).forRoutes(AssetsController),
        setup: (app) => app.useGlobalGuards({ canActivate: () => true }),
      },
    );
    expect((await app.get(script)).headers['cache-control']).toBe(IMMUTABLE);
    expect((await app.get('/')).headers['cache-control']).toBe('private, no-cache');
    expect(yearLost(app)).toEqual([]);
  });

  test('middleware for a folder makes only that folder no-store', async () => {
    const root = folder({ 'admin/a.js': 'a', 'b.js': 'b' });
    const configure = (consumer) => consumer.apply(sets('private, no-store')).forRoutes('assets/admin/*path');
    const app = await startApp(adapter, { root }, { configure });
    expect((await app.get(app.assets.url('admin/a.js'))).headers['cache-control']).toBe('private, no-store');
    expect((await app.get(app.assets.url('b.js'))).headers['cache-control']).toBe(IMMUTABLE);
  });

  test.each([
    ['private', ['a=1'], undefined, 'same-origin'],
    ['private, no-store', ['a=1'], undefined, 'same-origin'],
    ['no-store', ['a=1'], '*', 'cross-origin'],
    ['max-age=5', undefined, '*', 'cross-origin'],
  ])("behind a CDN, '%s' decides on the cookie and on who may read the file", async (value, ...wanted) => {
    const app = await startApp(
      adapter,
      { root: folder({ 'a.js': 'a' }), baseUrl: 'https://cdn.example.com/assets' },
      everywhere((response) => {
        response.setHeader('Cache-Control', value);
        response.setHeader('Set-Cookie', 'a=1');
        response.setHeader('Cross-Origin-Resource-Policy', 'same-origin');
      }),
    );
    for (const asked of [{}, { 'if-none-match': '*' }, { range: 'bytes=0-0' }]) {
      const { headers } = await app.get('/assets/a.js', asked);
      const names = ['set-cookie', 'access-control-allow-origin', 'cross-origin-resource-policy'];
      expect(names.map((name) => headers[name])).toEqual(wanted);
    }
  });

  test('a page that is made for each request keeps no-store, with a nonce too', async () => {
    const scripts = Array.from({ length: 200 }, (_, at) => `<script>run(${at})</script>`).join('');
    const site = { transform: (html) => html, allowInlineScripts: true };
    const app = await startApp(
      adapter,
      { root: folder({ 'index.html': scripts }), site },
      {
        controllers: [route('shared', () => ({}), RenderPage())],
        ...everywhere((response) => {
          response.setHeader('Cache-Control', 'no-store');
          response.setHeader('Content-Security-Policy', "script-src 'self'");
        }),
      },
    );
    for (const url of ['/', '/shared']) {
      const { text, headers } = await app.get(url, BROWSER);
      expect([text.includes('nonce='), headers['cache-control']], url).toEqual([true, 'private, no-store']);
    }
  });

  test.each([
    ['no-store', 'private, no-store'],
    ['private', 'private, no-cache'],
  ])('under Vite, "%s" is not loosened', async (value, wanted) => {
    const dir = viteProject({
      'vite.config.mjs': viteConfig(),
      'index.html': 'front',
      'src/main.ts': 'export const answer: number = 42;',
      'public/robots.txt': 'robots',
    });
    const options = { root: join(dir, 'dist'), site: true, viteDevServer: true };
    const app = await startApp(adapter, options, WAYS['app.use'](value)[1]);
    for (const url of ['/src/main.ts', '/', '/deep/link']) {
      const { status, headers } = await app.get(url);
      expect([status, headers['cache-control']], url).toEqual([200, wanted]);
    }
    // Vite has no policy of its own for a public file that already has one.
    expect((await app.get('/robots.txt')).headers['cache-control']).toBe(value);
  });

  test('a route with @RenderPage() has the headers of any other page, under enableCors()', async () => {
    const app = await startApp(
      adapter,
      { root: spa().root, site: true, headers: { Vary: 'Cookie' } },
      {
        controllers: [route('shared', () => ({}), RenderPage())],
        setup: (app) => app.enableCors({ origin: true }),
      },
    );
    for (const url of ['/', '/shared']) {
      const { headers } = await app.get(url, { ...BROWSER, origin: 'https://example.com' });
      expect(headers.vary!.split(', '), url).toEqual(expect.arrayContaining(['Origin', 'Cookie']));
      expect(headers['x-content-type-options'], url).toBe('nosniff');
    }
  });
});

test("on Fastify, an onSend hook's private is kept where the hook runs", async () => {
  const { root, script } = spa();
  const setup = async (app) => {
    await app.register(fastifyCompress);
    fastifyHook('onSend', 'private').setup(app);
  };
  const app = await startApp('fastify', { root, site: true, private: false }, { setup });
  expect((await app.get(script)).headers['cache-control']).toBe(IMMUTABLE);
  expect((await app.get('/')).headers['cache-control']).toBe('private, no-cache');
});
