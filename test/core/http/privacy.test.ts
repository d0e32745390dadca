import { ForbiddenException, UseGuards } from '@nestjs/common';
import { tap } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { ADAPTERS, startApp } from '../../support/app.js';
import { get, IMMUTABLE, PUBLIC_IMMUTABLE, REVALIDATED } from '../../support/client.js';
import { NGINX, startCache } from '../../support/nginx.js';
import { BROWSER, spa } from '../../support/sites.js';

const CDN = 'https://cdn.example.com';
const LETS_ALL_IN = UseGuards({ canActivate: () => true });

/** What an app may know a member by. The last stands for an address, which the proxy passes on in a header. */
const CREDENTIALS = [{ cookie: 'member=1' }, { 'x-api-key': 'secret' }, { 'x-forwarded-for': '127.0.0.2' }];
const isMember = ({ headers }) =>
  CREDENTIALS.some((known) => Object.entries(known).every(([name, value]) => headers[name] === value));
const requestOf = (context) => context.switchToHttp().getRequest();
const fastifyOf = (app) => app.getHttpAdapter().getInstance();

const GATES = {
  'a guard': (app) => app.useGlobalGuards({ canActivate: (context) => isMember(requestOf(context)) }),
  middleware: (app) =>
    app.use((request, response, next) => (isMember(request) ? next() : response.writeHead(403).end())),
  'an interceptor': (app) =>
    app.useGlobalInterceptors({
      intercept(context, next) {
        if (!isMember(requestOf(context))) throw new ForbiddenException();
        return next.handle();
      },
    }),
};
const FASTIFY_GATES = {
  'a hook': (app) =>
    fastifyOf(app).addHook('onRequest', async (request, reply) => {
      if (!isMember(request)) return reply.code(403).send();
    }),
};

describe.each(ADAPTERS)('on %s', (adapter) => {
  describe.skipIf(!NGINX)("behind nginx's cache", () => {
    const gates = Object.entries({ ...GATES, ...(adapter === 'fastify' && FASTIFY_GATES) });

    test.each(gates)('a stranger gets nothing that %s has let a member have', async (_name, gate) => {
      const { root, script } = spa();
      const app = await startApp(adapter, { root, site: true }, { setup: (app) => void gate(app) });
      const cache = await startCache(app.port, 'proxy_cache_valid 200 1h;');
      for (const url of [script, '/robots.txt', '/', '/deep/link']) {
        for (const credentials of CREDENTIALS) {
          expect((await get(cache, url, { ...BROWSER, ...credentials })).status, url).toBe(200);
          expect((await get(cache, url, BROWSER)).status, url).toBe(403);
        }
      }
    });

    test.each([
      [undefined, 'MISS'],
      [false, 'HIT'],
    ])('with private: %s, the second request for a hashed file is a %s', async (isPrivate, wanted) => {
      const { root, script } = spa();
      const cache = await startCache(
        (await startApp(adapter, { root, site: true, private: isPrivate })).port,
      );
      await get(cache, script);
      expect(await get(cache, script)).toMatchObject({ text: 'app 1', headers: { 'x-cache': wanted } });
    });
  });

  test.each([
    ['nothing', {}, IMMUTABLE, REVALIDATED],
    ['private: false', { private: false }, PUBLIC_IMMUTABLE, 'no-cache'],
    ['bypassFramework', { bypassFramework: true }, PUBLIC_IMMUTABLE, REVALIDATED],
    ['a CDN', { baseUrl: CDN }, PUBLIC_IMMUTABLE, REVALIDATED],
    ['a CDN and private: true', { baseUrl: CDN, private: true }, IMMUTABLE, REVALIDATED],
    ['a CDN and a guard', { baseUrl: CDN, decorators: [LETS_ALL_IN] }, IMMUTABLE, REVALIDATED],
  ])('with %s, files and pages are as public as that says', async (_name, options, file, page) => {
    const { root, script } = spa();
    const app = await startApp(adapter, { root, site: true, ...options });
    expect((await app.get(script)).headers['cache-control']).toBe(file);
    for (const url of ['/', '/index.html', '/deep/link'])
      expect((await app.get(url, BROWSER)).headers['cache-control'], url).toBe(page);
  });

  test('an interceptor can make a public file private after next.handle()', async () => {
    const { root, script } = spa();
    const intercept = (context, next) =>
      next.handle().pipe(tap(() => context.switchToHttp().getResponse().header('Cache-Control', 'private')));
    const setup = (app) => void app.useGlobalInterceptors({ intercept });
    const app = await startApp(adapter, { root, site: true, private: false }, { setup });
    expect(await app.get(script)).toMatchObject({ status: 200, headers: { 'cache-control': IMMUTABLE } });
  });

  test.each([
    [{}, { via: '1.1 cdn' }, 1],
    [{}, { 'cdn-loop': 'cdn' }, 1],
    [{}, {}, 0],
    [{ private: true }, { via: '1.1 cdn' }, 0],
    [{ private: false }, { via: '1.1 cdn' }, 0],
    [{ decorators: [LETS_ALL_IN] }, { via: '1.1 cdn' }, 0],
  ])(
    'with %j, requests with %j make the log name "private: false" %i times',
    async (options, headers, count) => {
      const { root, script } = spa();
      const app = await startApp(adapter, { root, site: true, ...options });
      for (const url of [script, script, '/robots.txt']) await app.get(url, headers);
      expect(app.warnings.filter((text) => text.includes('"private: false"'))).toHaveLength(count);
    },
  );
});
