import { realpathSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { UseGuards } from '@nestjs/common';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ADAPTERS, startApp } from '../../support/app.js';
import { write } from '../../support/files.js';
import { route } from '../../support/routes.js';
import { viteConfig, viteProject } from '../../support/vite-project.js';

const JSON_ONLY = { accept: 'application/json' };
const PAGE = { 'index.html': '<head></head>front <script type="module" src="/src/main.js"></script>' };
const siteIn = (dir, more = {}) => ({ root: join(dir, 'dist'), site: true, viteDevServer: true, ...more });

/** Makes a project the app's working directory. */
function enter(files) {
  const before = process.cwd();
  const dir = realpathSync(viteProject(files));
  process.chdir(dir);
  onTestFinished(() => process.chdir(before));
  return dir;
}

describe('with Vite in client/', () => {
  const config = (label) =>
    viteConfig(
      `resolve: { alias: { '@': path.resolve('./src') } },
      plugins: [{
        name: 'where',
        transform: (code) => code.replace('NAME', '${label} ' + loadEnv('development', cwd()).VITE_NAME),
        transformIndexHtml: (html) => html.replace('front', process.cwd()),
      }]`,
      `import path from 'node:path'; import { cwd } from 'node:process'; import { loadEnv } from 'vite';
      // As graceful-fs does, which many plugins load.
      const original = process.cwd;
      let cached;
      globalThis.uncacheCwd ??= () => (process.cwd = original);
      process.cwd = () => (cached ??= original());
      process.cwd();
      await new Promise((done) => setTimeout(done, 20));`,
    );

  test("Vite counts from there, also after it restarts, and the app's working directory never moves", async () => {
    const dir = enter({
      '.env': 'VITE_NAME=server',
      'package.json': { scripts: { build: 'cd client && vite build --outDir ../dist/client' } },
      'client/.env': 'VITE_NAME=client',
      'client/vite.config.mjs': config('first'),
      'client/index.html': PAGE['index.html'],
      'client/src/main.js': "import '@/other.js'; console.log('NAME');",
      'client/src/other.js': '',
    });
    const seen = new Set();
    const look = () => seen.add(resolve());
    const timer = setInterval(look, 1);
    onTestFinished(() => (clearInterval(timer), globalThis.uncacheCwd()));
    const site = { transform: (html) => (look(), html) };
    const { get, warnings } = await startApp('express', siteIn('client', { site }), {
      setup: (app) => app.use((_request, response, next) => (look(), response.on('finish', look), next())),
    });
    expect((await get('/src/main.js')).text).toMatch(/import "\/src\/other.js".*first client/);
    expect((await get('/')).text).toContain(join(dir, 'client'));

    write(dir, { 'client/vite.config.mjs': config('second') });
    await vi.waitFor(
      async () => expect((await get('/src/main.js')).text).toMatch(/"\/src\/other.js".*second client/),
      10_000,
    );
    expect([[...seen], warnings]).toEqual([[dir], []]);
  });

  test.each([
    ['its paths', "path.resolve('client/src')", {}],
    [
      'a script',
      "path.resolve(...['client', 'src'])",
      { build: 'vite build --config client/vite.config.mjs' },
    ],
  ])('a config that is run from the top, as %s shows, counts from the top', async (_sign, alias, scripts) => {
    enter({
      'package.json': { scripts },
      'client/vite.config.mjs': viteConfig(
        `resolve: { alias: { '@': ${alias} } }`,
        "import path from 'node:path';",
      ),
      'client/src/main.js': "import '@/other.js';",
      'client/src/other.js': '',
    });
    const { get } = await startApp('express', siteIn('client'));
    expect((await get('/src/main.js')).text).toContain('"/src/other.js"');
  });
});

test('experimental.bundledDev is turned off, and startup says so', async () => {
  const dir = viteProject({
    ...PAGE,
    'src/main.js': 'export const answer = 42;',
    'vite.config.mjs': viteConfig('experimental: { bundledDev: true }'),
  });
  const { get, warnings } = await startApp('express', siteIn(dir));
  expect((await get('/')).text).toMatch(/"\/@vite\/client"[^]*"\/src\/main.js"/);
  expect((await get('/src/main.js')).text).toContain('answer = 42');
  expect(warnings).toEqual([expect.stringMatching(/"experimental.bundledDev" does not work inside the app/)]);
});

describe("a plugin's middleware", () => {
  const withMiddleware = (body, fields = '') =>
    viteProject({
      ...PAGE,
      'vite.config.mjs': viteConfig(
        `${fields} plugins: [{ name: 'mock', configureServer({ middlewares }) { ${body} } }]`,
        `const echo = (request, response) => {
          let body = '';
          request.setEncoding('utf8').on('data', (text) => (body += text));
          request.on('end', () => response.end(JSON.stringify([request.method, body])));
        };`,
      ),
    });

  test.each(ADAPTERS)(
    "on %s, takes any method and body, after the app's routes and guards",
    async (adapter) => {
      const dir = withMiddleware(`
      for (const path of ['/mock', '/private', '/api/mock', '/graphql']) middlewares.use(path, echo);
      middlewares.use('/passes', (request, response, next) => next());
      return () => middlewares.use('/late', echo);`);
      const guard = { canActivate: (context) => !context.switchToHttp().getRequest().headers.stranger };
      const options = siteIn(dir, { site: { exclude: ['/graphql'] }, decorators: [UseGuards(guard)] });
      const { get, origin, errors } = await startApp(adapter, options, {
        controllers: [route('mock/own/:id', () => 'own')],
        setup: (app) => app.setGlobalPrefix('api', { exclude: ['mock/own/:id'] }),
        configure: (consumer) =>
          consumer.apply((_request, response) => response.writeHead(401).end()).forRoutes('private'),
      });
      for (const [type, body] of [
        ['application/json', '{ "é": 1.0 }'],
        ['application/x-www-form-urlencoded', 'a[b]=1&c=%20'],
        ['application/octet-stream', 'x'.repeat(200_000)],
      ]) {
        const reply = await fetch(`${origin}/mock/a`, {
          method: 'POST',
          headers: { 'content-type': type },
          body,
        });
        expect(await reply.json()).toEqual(['POST', body]);
      }
      for (const path of ['/mock', '/mock/a.json', '/late'])
        for (const method of ['GET', 'DELETE']) {
          expect((await get(path, JSON_ONLY, method)).text).toBe(`["${method}",""]`);
          expect((await get(path, { ...JSON_ONLY, stranger: '1' }, method)).status).toBe(403);
        }
      for (const path of ['/private', '/PRIVATE', '/private.json', '/%70rivate'])
        for (const method of ['GET', 'POST'])
          expect([path, (await get(path, {}, method)).status]).toEqual([path, 401]);

      expect((await get('/mock/own/1', JSON_ONLY)).text).toBe('own');
      for (const path of ['/other', '/mockery', '/api/mock', '/graphql'])
        expect((await get(path, { stranger: '1' }, 'POST')).text).toContain(`Cannot POST ${path}`);
      expect((await get('/passes', {}, 'POST')).status).toBe(404);
      expect((await get('/passes', { accept: 'text/html' })).text).toContain('front');
      expect(errors).toEqual([]);
    },
  );

  test('gets every method below the base, but no POST if it has no path', async () => {
    const dir = withMiddleware(
      `middlewares.use('/assets/mock', echo).use('/outside', echo);
      middlewares.use((request, response, next) => (request.method === 'POST' ? echo(request, response) : next()));`,
      "base: '/assets/',",
    );
    const { get } = await startApp('express', { root: join(dir, 'dist'), viteDevServer: true });
    expect((await get('/assets/mock', {}, 'PUT')).text).toBe('["PUT",""]');
    expect((await get('/assets/other', {}, 'POST')).text).toContain('Cannot POST');
  });
});

test('Vite does not leave NODE_ENV set for an app that has none, also after a restart', async () => {
  vi.stubEnv('NODE_ENV', undefined);
  onTestFinished(() => void vi.unstubAllEnvs());
  const config = (label) =>
    viteConfig(`plugins: [{ name: 'label', transform: (code) => code + '// ${label}' }]`);
  const dir = viteProject({
    ...PAGE,
    'vite.config.mjs': config('first'),
    'src/main.js': 'alert(import.meta.env.DEV);',
  });
  const { get } = await startApp('express', siteIn(dir));
  expect((await get('/src/main.js')).text).toMatch(/"DEV": true[^]*first/);
  expect(process.env.NODE_ENV).toBeUndefined();

  await vi.waitFor(
    async () => {
      write(dir, { 'vite.config.mjs': config('second') });
      expect((await get('/src/main.js')).text).toContain('second');
    },
    { timeout: 30_000, interval: 1000 },
  );
  await vi.waitFor(() => expect(process.env.NODE_ENV).toBeUndefined(), 10_000);
});
