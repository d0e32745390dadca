import { once } from 'node:events';
import { ServerResponse } from 'node:http';
import { connect } from 'node:http2';
import { text } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import fastifyCookie from '@fastify/cookie';
import fastifyHelmet from '@fastify/helmet';
import fastifySession from '@fastify/session';
import fastifySecureSession from '@fastify/secure-session';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import compression from 'compression';
import cookieSession from 'cookie-session';
import session from 'express-session';
import helmet from 'helmet';
import { describe, expect, test } from 'vitest';
import { ADAPTERS, nestSince, startApp } from '../../support/app.js';
import { IMMUTABLE, PUBLIC_IMMUTABLE } from '../../support/client.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';

const SCRIPT = 'console.log("hello");\n'.repeat(500);
const GZIP = { 'accept-encoding': 'gzip' };
const secret = 'a secret that is at least 32 characters long';

describe.each(ADAPTERS)('on %s', (adapter) => {
  const isConnect = adapter !== 'fastify';
  const useCompression = (app) => (isConnect ? app.use(compression()) : app.register(fastifyCompress));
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
    const site = await serve(
      async (app) => {
        if (compressed) await useCompression(app);
        if (isConnect) return app.use(session({ secret, resave: false, saveUninitialized: true }));
        await app.register(fastifyCookie);
        await app.register(fastifySession, { secret, cookie: { secure: false } });
      },
      { private: false },
    );
    expect((await site.get('/page')).headers['set-cookie']).toBeDefined();
    for (const url of [site.assets.url('a.js'), '/assets/a.js', site.assets.url('big.js')]) {
      for (const headers of [{}, GZIP, { 'if-none-match': '*' }]) {
        const reply = await site.get(url, headers);
        expect([reply.status! < 400, reply.headers['set-cookie']]).toEqual([true, undefined]);
      }
    }
  });

  const onEachRequest = (app, hook) =>
    isConnect
      ? app.use((request, response, next) => (hook(request, response), next()))
      : void app
          .getHttpAdapter()
          .getInstance()
          .addHook('onRequest', async (request, reply) => hook(request, reply.raw));
  const beforeHead = (set) => (app) =>
    onEachRequest(app, (_request, response) => {
      const { writeHead } = response;
      response.writeHead = (status, headers) =>
        writeHead.call(response, status, set(response, headers) ?? headers);
    });
  test.each(
    Object.entries({
      'a session that lives in its cookie': async (app) => {
        if (isConnect) app.use(cookieSession({ secret }));
        else await app.register(fastifySecureSession, { key: Buffer.alloc(32) });
        onEachRequest(app, (request) => void (request.session.seen = Date.now()));
      },
      'an early header': (app) =>
        onEachRequest(app, (_request, response) => void response.setHeader('Set-Cookie', 'a=1')),
      "the prototype's method": beforeHead(
        (response) => void ServerResponse.prototype.setHeader.call(response, 'SET-COOKIE', 'a=1'),
      ),
      'an argument of writeHead': beforeHead((_response, headers) => ({ ...headers, 'set-cookie': 'a=1' })),
    }),
  )('a cookie from %s goes on private replies only', async (_, setCookie: any) => {
    for (const compressed of [false, true]) {
      const setup = async (app) => {
        if (compressed) await useCompression(app);
        await setCookie(app);
      };
      const [open, byDefault] = [await serve(setup, { private: false }), await serve(setup)];
      expect((await open.get('/page')).headers['set-cookie']).toBeDefined();
      for (const name of ['a.js', 'big.js']) {
        for (const headers of [{}, GZIP, { 'if-none-match': '*' }, { range: 'bytes=0-1' }]) {
          const answerOf = async (site) => {
            const reply = await site.get(site.assets.url(name), headers);
            return [reply.headers['cache-control'], 'set-cookie' in reply.headers];
          };
          expect(await answerOf(open)).toEqual([PUBLIC_IMMUTABLE, false]);
          expect(await answerOf(byDefault)).toEqual([IMMUTABLE, true]);
        }
      }
      expect((await open.get('/assets/a.js', { authorization: 'x' })).headers['set-cookie']).toBeDefined();

      const root = folder({ 'index.html': 'front' });
      const site = await serve(setup, { root, site: true, private: false });
      for (const url of ['/', '/deep/link']) {
        const { headers } = await site.get(url);
        expect([headers['cache-control'], 'set-cookie' in headers]).toEqual(['private, no-cache', true]);
      }
    }
  });

  test("behind compression, a 304 has the 200's ETag and Vary", async () => {
    const site = await serve(useCompression);
    for (const name of ['a.js', 'b.js', 'big.js']) {
      for (const accepted of [GZIP, {}]) {
        const { etag, vary } = (await site.get(`/assets/${name}`, accepted)).headers;
        expect(vary).toBe('Accept-Encoding');
        expect(await site.get(`/assets/${name}`, { ...accepted, 'if-none-match': etag })).toMatchObject({
          status: 304,
          headers: { etag, vary },
        });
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

  test.each([
    ['helmet', (app) => (isConnect ? app.use(helmet()) : app.register(fastifyHelmet))],
    ...(nestSince(12, 3) ? [['useSecurityHeaders', (app) => void app.useSecurityHeaders()]] : []),
  ])("behind %s, only a CDN's public replies are open to other origins", async (_, useHelmet) => {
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

  const logTo = (seen) => (app) =>
    isConnect
      ? app.use(
          (_request, response, next) => (response.on('finish', () => seen.push(response.statusCode)), next()),
        )
      : void app
          .getHttpAdapter()
          .getInstance()
          .addHook('onResponse', async (_request, reply) => void seen.push(reply.statusCode));

  test.each([
    [false, [200, 304, 404, 200]],
    [true, [404]],
  ])('with bypassFramework %s, a request logger sees %j', async (bypassFramework, expected) => {
    const seen: number[] = [];
    const site = await serve(logTo(seen), { bypassFramework });
    await site.get('/assets/a.js');
    await site.get('/assets/a.js', { 'if-none-match': '*' });
    await site.get('/assets/gone.js');
    await site.get('/assets/big.js');
    await expect.poll(() => seen).toEqual(expected);
  });

  test('a request logger sees a download whose client hangs up on the last byte', async () => {
    const seen: number[] = [];
    const site = await serve(logTo(seen));
    for (let n = 0; n < 50; n++) {
      const response = await site.open('/assets/big.js', { range: 'bytes=0-9' });
      await once(response, 'data');
      response.destroy();
    }
    await expect.poll(() => seen).toEqual(Array(50).fill(206));
  });
});

test('over HTTP/2, a public reply has no cookie either', async () => {
  const http = new FastifyAdapter({ http2: true });
  const setup = async (app) => {
    await app.register(fastifyCompress);
    await app.register(fastifyCookie);
    await app.register(fastifySession, { secret, cookie: { secure: false } });
  };
  const site = await startApp(
    'fastify',
    { root: folder({ 'a.js': SCRIPT }), private: false },
    { http, setup },
  );
  const client = connect(site.origin);
  const stream = client.request({ ':path': site.assets.url('a.js') });
  const [[headers], body] = await Promise.all([once(stream, 'response'), text(stream)]);
  client.close();
  expect([headers[':status'], headers['cache-control'], headers['set-cookie'], body]).toEqual([
    200,
    PUBLIC_IMMUTABLE,
    undefined,
    SCRIPT,
  ]);
});
