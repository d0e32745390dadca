import { gunzipSync, gzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import fastifyCookie from '@fastify/cookie';
import fastifyHelmet from '@fastify/helmet';
import fastifySession from '@fastify/session';
import compression from 'compression';
import session from 'express-session';
import helmet from 'helmet';
import { describe, expect, test } from 'vitest';
import { ADAPTERS, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';

const SCRIPT = 'console.log("hello");\n'.repeat(500);
const GZIP = { 'accept-encoding': 'gzip' };
const secret = 'a secret that is at least 32 characters long';

describe.each(ADAPTERS)('on %s', (adapter) => {
  const isExpress = adapter === 'express';
  const useCompression = (app) => (isExpress ? app.use(compression()) : app.register(fastifyCompress));
  const serve = (setup, options = {}) =>
    startApp(
      adapter,
      {
        root: folder({
          'a.js': SCRIPT,
          'b.js': SCRIPT,
          'b.js.gz': gzipSync(SCRIPT),
          'big.js': SCRIPT.repeat(1000),
        }),
        ...options,
      },
      { setup, controllers: [route('page', () => 'page')] },
    );

  test.each([false, true])('a public reply has no session cookie (compressed: %s)', async (compressed) => {
    const site = await serve(async (app) => {
      if (compressed) await useCompression(app);
      if (isExpress) return app.use(session({ secret, resave: false, saveUninitialized: true }));
      await app.register(fastifyCookie);
      await app.register(fastifySession, { secret, cookie: { secure: false } });
    });
    expect((await site.get('/page')).headers['set-cookie']).toBeDefined();
    for (const url of [site.assets.url('a.js'), '/assets/a.js', site.assets.url('big.js')]) {
      for (const headers of [{}, GZIP, { 'if-none-match': '*' }]) {
        const reply = await site.get(url, headers);
        expect([reply.status! < 400, reply.headers['set-cookie']]).toEqual([true, undefined]);
      }
    }
  });

  test('behind compression, nothing is encoded twice and no range at all', async () => {
    const site = await serve(useCompression);
    const plain = await site.get('/assets/a.js');
    const byMiddleware = await site.get('/assets/a.js', GZIP);
    expect(gunzipSync(byMiddleware.body).toString()).toBe(SCRIPT);
    expect(byMiddleware.headers.etag).toBe(`W/${plain.headers.etag}`);
    expect(byMiddleware.headers.vary).toMatch(/accept-encoding/i);
    expect(
      (await site.get('/assets/a.js', { ...GZIP, 'if-none-match': byMiddleware.headers.etag })).status,
    ).toBe(304);
    expect((await site.get('/assets/b.js', GZIP)).body).toEqual(gzipSync(SCRIPT));
    expect(await site.get('/assets/a.js', { ...GZIP, range: 'bytes=0-4999' })).toMatchObject({
      status: 206,
      text: SCRIPT.slice(0, 5000),
    });
    expect(await (await fetch(`${site.origin}/assets/big.js`)).text()).toHaveLength(SCRIPT.length * 1000);
    expect(site.errors).toEqual([]);
  });

  test('Vary is added to what CORS has set, whose headers stay', async () => {
    const site = await serve((app) => app.enableCors({ origin: ['http://app.test'] }));
    expect((await site.get('/assets/b.js', { origin: 'http://app.test' })).headers).toMatchObject({
      vary: 'Origin, Accept-Encoding',
      'access-control-allow-origin': 'http://app.test',
    });
  });

  test("behind helmet, only a CDN's public replies are open to other origins", async () => {
    const useHelmet = (app) => (isExpress ? app.use(helmet()) : app.register(fastifyHelmet));
    const policies = async (options) => {
      const { headers } = await (await serve(useHelmet, options)).get('/assets/a.js');
      return [headers['access-control-allow-origin'], headers['cross-origin-resource-policy']];
    };
    expect(await policies({ baseUrl: 'https://cdn.test/assets' })).toEqual(['*', 'cross-origin']);
    expect(await policies({ baseUrl: 'https://cdn.test/assets', private: true })).toEqual([
      undefined,
      'same-origin',
    ]);
    expect(await policies({})).toEqual([undefined, 'same-origin']);
  });

  test.each([
    [false, [200, 304, 404, 200]],
    [true, [404]],
  ])('with bypassFramework %s, a request logger sees %j', async (bypassFramework, expected) => {
    const seen: number[] = [];
    const useLogger = (app) =>
      isExpress
        ? app.use(
            (_request, response, next) => (
              response.on('finish', () => seen.push(response.statusCode)),
              next()
            ),
          )
        : void app
            .getHttpAdapter()
            .getInstance()
            .addHook('onResponse', async (_request, reply) => void seen.push(reply.statusCode));
    const site = await serve(useLogger, { bypassFramework });
    await site.get('/assets/a.js');
    await site.get('/assets/a.js', { 'if-none-match': '*' });
    await site.get('/assets/gone.js');
    await site.get('/assets/big.js');
    await expect.poll(() => seen).toEqual(expected);
  });
});
