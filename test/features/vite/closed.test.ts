import { once } from 'node:events';
import { request } from 'node:http';
import { join } from 'node:path';
import fastifyCors from '@fastify/cors';
import { Post, UseGuards } from '@nestjs/common';
import cors from 'cors';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { RenderPage } from '../../../src/index.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { CHROMIUM, openConnected, useBrowser } from '../../support/browser.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';
import { socketPathOf, upgrade, viteConfig, viteProject } from '../../support/vite-project.js';

const PAGE = { accept: 'text/html' };
const HMR = { 'sec-websocket-protocol': 'vite-hmr' };
const OTHER = 'http://other.test';
/** A module, a file as it is, a public file, a plugin's reply, a page, the fallback, and a route's page. */
const SOURCES = ['/src/main.ts', '/notes.txt', '/robots.txt', '/mock', '/', '/deep/link', '/rendered'];
const MOCK = `{ name: 'mock', configureServer: ({ middlewares }) => void middlewares.use('/mock', (_, response) => response.end('secret')) }`;

function startSite(adapter, { server = '', options = {}, ...more }: any = {}) {
  const dir = viteProject({
    'vite.config.mjs': viteConfig(`plugins: [${MOCK}], server: { ${server} }`),
    'index.html': '<head></head>secret <script type="module" src="/src/main.ts"></script>',
    'src/main.ts': 'export const word: string = "secret";',
    'notes.txt': 'secret',
    'public/robots.txt': 'secret',
  });
  const controllers = [
    route('api', () => 'open'),
    route('rendered', () => ({}), RenderPage()),
    route('form', () => ({}), Post('form'), RenderPage()),
  ];
  const site = { root: join(dir, 'dist'), site: true, viteDevServer: true, ...options };
  return startApp(adapter, site, { controllers, ...more });
}

/** The traffic stays on loopback. The app only sees the result's `address` on each new connection. */
function peerOf(started) {
  const peer = { address: '127.0.0.1' as string | undefined };
  started.app
    .getHttpServer()
    .prependListener('connection', (socket) =>
      Object.defineProperty(socket, 'remoteAddress', { value: peer.address }),
    );
  return peer;
}

const corsHeadersOf = ({ headers }) =>
  Object.keys(headers).filter((name) => name.startsWith('access-control-'));

/** Middleware that allows any origin at the moment when a method of the response is called. */
const allowIn = (method) => (_request, response, next) => {
  const original = response[method];
  response[method] = (...args) => {
    if (!response.headersSent) response.setHeader('Access-Control-Allow-Origin', '*');
    return original.apply(response, args);
  };
  next();
};

const WAYS = {
  'enableCors()': (app) => app.enableCors({ origin: true, credentials: true }),
  'the cors middleware': (app) => app.use(cors()),
  'a hook on writeHead': (app) => app.use(allowIn('writeHead')),
};
const WAYS_OF_ADAPTER = {
  express: { 'a hook on end': (app) => app.use(allowIn('end')) },
  fastify: {
    '@fastify/cors': (app) => app.register(fastifyCors),
    'an onSend hook': (app) =>
      app
        .getHttpAdapter()
        .getInstance()
        .addHook('onSend', async (_request, reply) => void reply.header('Access-Control-Allow-Origin', '*')),
  },
};

describe.each(ADAPTERS)('on %s', (adapter) => {
  test('a peer on the network gets 403 for all that Vite serves, and the log has one line', async () => {
    const app = await startSite(adapter);
    const socketPath = await socketPathOf(app, '/');
    peerOf(app).address = '192.0.2.7';
    for (const path of [...SOURCES, '/@vite/client', '/src/none.ts']) {
      const { status, text } = await app.get(path, { ...PAGE, 'x-forwarded-for': '127.0.0.1' });
      expect([path, status, text.includes('secret')]).toEqual([path, 403, false]);
    }
    for (const path of ['/mock', '/form']) expect((await app.get(path, PAGE, 'POST')).status).toBe(403);
    expect(await upgrade(app.port, socketPath, HMR)).toEqual([403, undefined]);
    expect((await app.get('/api')).text).toBe('open');
    expect(app.warnings).toEqual([
      expect.stringMatching(/from 192\.0\.2\.7 got 403.*server: { host: true }/),
    ]);
    expect(app.errors).toEqual([]);
  });

  test('with server.host, a peer on the network gets the source and the socket', async () => {
    const app = await startSite(adapter, { server: 'host: true' });
    peerOf(app).address = '192.0.2.7';
    for (const path of SOURCES) expect((await app.get(path, PAGE)).text, path).toContain('secret');
    expect((await app.get('/form', PAGE, 'POST')).text).toContain('secret');
    expect(await upgrade(app.port, await socketPathOf(app, '/'), HMR)).toEqual([101, 'vite-hmr']);
    expect(app.warnings).toEqual([]);
  });

  test('a host name that Vite does not allow gets no source, also from a route with @RenderPage()', async () => {
    const { get, errors } = await startSite(adapter);
    for (const path of SOURCES) {
      const { status, text } = await get(path, { ...PAGE, host: 'other.test' });
      expect([path, status, text.includes('secret')]).toEqual([path, 403, false]);
    }
    expect(errors).toEqual([]);
  });

  test("whom a guard refuses Vite's client cannot open its socket", async () => {
    const guard = { canActivate: (context) => context.switchToHttp().getRequest().headers.key === 'k' };
    const options = { decorators: [UseGuards(guard)] };
    const app = await startSite(adapter, { server: 'host: true', options });
    expect((await app.get('/@vite/client')).status).toBe(403);
    for (const path of ['/', '/?token=guess'])
      for (const headers of [HMR, { ...HMR, origin: '' }])
        expect(await upgrade(app.port, path, headers)).toEqual([400, undefined]);
    expect(await upgrade(app.port, await socketPathOf(app, '/', { key: 'k' }), HMR)).toEqual([
      101,
      'vite-hmr',
    ]);
  });

  test.each(Object.entries({ ...WAYS, ...WAYS_OF_ADAPTER[adapter] }))(
    "the app's CORS headers from %s reach its API, and nothing that Vite serves",
    async (_way, setup) => {
      const { get } = await startSite(adapter, { setup });
      expect(corsHeadersOf(await get('/api', { origin: OTHER }))).toContain('access-control-allow-origin');
      for (const path of SOURCES) {
        const reply = await get(path, { ...PAGE, origin: OTHER });
        expect([path, reply.status, corsHeadersOf(reply)]).toEqual([path, 200, []]);
      }
    },
  );

  test("Vite's own server.cors decides, whatever the app and the option headers allow", async () => {
    const { get } = await startSite(adapter, {
      server: `cors: { origin: ['${OTHER}'] }`,
      options: { headers: { 'Access-Control-Allow-Origin': '*' } },
      setup: WAYS['a hook on writeHead'],
    });
    for (const path of SOURCES) {
      const allowedFor = async (origin) =>
        (await get(path, { ...PAGE, origin })).headers['access-control-allow-origin'];
      expect([path, await allowedFor(OTHER), await allowedFor('http://third.test')]).toEqual([
        path,
        OTHER,
        undefined,
      ]);
    }
  });

  test('no shared cache may keep what Vite serves', async () => {
    // With no CORS, a plugin's reply has no header at all.
    const { get } = await startSite(adapter, { server: 'cors: false' });
    for (const path of [...SOURCES, '/@vite/client'])
      expect((await get(path)).headers['cache-control'], path).toMatch(/^private\b/);
  });
});

describe.skipIf(!CHROMIUM)('in Chromium', () => {
  // Vite's default allows every localhost origin, so the other website needs a name.
  const newTab = useBrowser(['--host-resolver-rules=MAP other.test 127.0.0.1']);

  test.each(ADAPTERS)(
    'on %s with enableCors(), a page on another origin reads the API but no source',
    async (adapter) => {
      const app = await startSite(adapter, { setup: (nest) => nest.enableCors() });
      const other = await startApp('express', undefined, {
        controllers: [route('', () => 'another website')],
      });
      const { page } = await newTab();
      const readAll = () =>
        page.evaluate(
          (urls) =>
            Promise.all(
              urls.map((url) =>
                fetch(url, { headers: { accept: 'text/html' } }).then(
                  (response) => response.text(),
                  () => 'blocked',
                ),
              ),
            ),
          ['/api', ...SOURCES].map((path) => app.origin + path),
        );

      await openConnected(page, app.origin);
      expect(await readAll()).toEqual(['open', ...SOURCES.map(() => expect.stringContaining('secret'))]);
      await page.goto(`http://other.test:${other.port}/`);
      expect(await readAll()).toEqual(['open', ...SOURCES.map(() => 'blocked')]);
    },
  );
});

test('only a loopback address counts as this machine', async () => {
  const app = await startSite('express');
  const peer = peerOf(app);
  const admitted = ['127.0.0.1', '127.8.9.10', '::1', '::ffff:127.0.0.1'];
  const refused = ['172.17.0.1', '::ffff:192.0.2.7', '2001:db8::1', '::1:1', '10.127.0.1', undefined];
  for (peer.address of [...admitted, ...refused])
    expect((await app.get('/src/main.ts')).status, peer.address).toBe(
      admitted.includes(peer.address!) ? 200 : 403,
    );
});

test('a Unix socket counts as this machine', async () => {
  const { app } = await startSite('express');
  const socketPath = join(folder({}), 'app.sock');
  await once(app.getHttpServer().close(), 'close');
  await once(app.getHttpServer().listen(socketPath), 'listening');
  const [response] = await once(
    request({ socketPath, path: '/src/main.ts', agent: false }).end(),
    'response',
  );
  expect(response.resume().statusCode).toBe(200);
});

test.each([
  ["'localhost'", 403],
  ["'127.0.0.1'", 403],
  ["'::1'", 403],
  ['false', 403],
  ["'0.0.0.0'", 200],
])(
  'with server.host %s, a peer on the network gets %i, as it could or could not reach npx vite',
  async (host, status) => {
    const app = await startSite('express', { server: `host: ${host}` });
    peerOf(app).address = '192.0.2.7';
    expect((await app.get('/src/main.ts')).status).toBe(status);
  },
);

test("CORS headers in Vite's server.headers apply, as under npx vite", async () => {
  const { get } = await startSite('express', { server: "headers: { 'Access-Control-Allow-Origin': '*' }" });
  for (const path of ['/src/main.ts', '/robots.txt', '/'])
    expect((await get(path, { ...PAGE, origin: OTHER })).headers['access-control-allow-origin'], path).toBe(
      '*',
    );
});

test.each([true, { configFile: 'vite.config.mjs' }, { url: 'http://127.0.0.1:1/' }])(
  'viteDevServer: %j stops startup under NODE_ENV=production',
  async (viteDevServer) => {
    vi.stubEnv('NODE_ENV', 'production');
    onTestFinished(() => void vi.unstubAllEnvs());
    await expect(startApp('express', { root: folder({}), viteDevServer })).rejects.toThrow(
      /"viteDevServer" is for development, and NODE_ENV is "production"\. Turn the option off/,
    );
  },
);
