import { join } from 'node:path';
import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { ServeStaticModule } from '@nestjs/serve-static';
import ts from 'typescript';
import { expect, test } from 'vitest';
import { assetOf, AssetsController, AssetsModule } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { folder, write } from '../support/files.js';
import { blocksUnder, exampleUnder, workIn } from '../support/manual.js';
import { route } from '../support/routes.js';
import { viteHash } from '../support/sites.js';

const BROWSER = { accept: 'text/html' };
const IMMUTABLE = 'private, max-age=31536000, immutable';

/** Runs the first block under a heading, with `start` written before it. */
function runBlock(page, heading, scope, start = 'return') {
  const code = ts.transpile(blocksUnder(page, heading)[0]!.code, {
    target: ts.ScriptTarget.ES2022,
    alwaysStrict: false,
  });
  return new Function(...Object.keys(scope), `${start} ${code}`)(...Object.values(scope));
}

function startBlock(page, heading, files, scope = {}) {
  workIn(folder(files));
  return startApp('express', undefined, { imports: [runBlock(page, heading, { AssetsModule, ...scope })] });
}

test('an app with uploads and a global guard answers as before, once it has left serve-static', async () => {
  const script = `assets/index-${viteHash(1)}.js`;
  const project = folder({
    'client/dist/index.html': `<script type="module" src="/${script}"></script>`,
    [`client/dist/${script}`]: 'app',
    'uploads/old.txt': 'old',
  });
  workIn(project);
  @Module({ providers: [{ provide: APP_GUARD, useValue: { canActivate: () => false } }] })
  class GuardModule {}
  const start = (module) =>
    startApp('express', undefined, {
      imports: [module, GuardModule],
      controllers: [route('api/me', () => 'me')],
    });
  const section = ['docs/migrating.md', 'From @nestjs/serve-static'] as const;
  const before = await start(runBlock(...section, { ServeStaticModule, join }));
  const after = await start(exampleUnder(...section)('src/app.module').AppModule);
  write(project, { 'uploads/new.txt': 'new' });

  for (const path of ['/', '/users/7', `/${script}`, '/uploads/old.txt', '/uploads/new.txt']) {
    const { status, text } = await after.get(path, BROWSER);
    expect([status, text], path).toEqual([200, (await before.get(path, BROWSER)).text]);
  }
  expect((await after.get('/api/me')).status).toBe(403);
  expect((await after.get('/api/none', BROWSER)).status).toBe(404);
  expect((await after.get(`/${script}`)).headers['cache-control']).toBe(IMMUTABLE);
  expect([...after.warnings, ...after.errors]).toEqual([]);
});

test("h-assets' files give the same URLs", async () => {
  const { get } = await startBlock('docs/migrating.md', 'From h-assets', {
    'build/app.js': 'app',
    'build/manifest.json': '{"app.js":"app.js?1f2e3d"}',
    'assets.ini': '[bundles]\napp = app.js\n',
  });
  expect((await get('/assets/app.js?1f2e3d')).headers['cache-control']).toBe(IMMUTABLE);
});

test('"immutable" covers a folder, but for its exception', async () => {
  const { get } = await startBlock('docs/http.md', 'Which files are immutable', {
    'client/dist/index.html': '<p>site',
    'client/dist/assets/app.js': 'app',
    'client/dist/assets/flags/de.svg': '<svg/>',
  });
  expect((await get('/assets/app.js')).headers['cache-control']).toBe(IMMUTABLE);
  expect((await get('/assets/flags/de.svg')).headers['cache-control']).toBe('private, no-cache');
});

test('"headers" gives one file a header', async () => {
  const { get } = await startBlock('docs/http.md', 'Your own headers', {
    'public/sw.js': 'a',
    'public/b.js': 'b',
  });
  expect((await get('/assets/sw.js')).headers['service-worker-allowed']).toBe('/');
  expect((await get('/assets/b.js')).headers['service-worker-allowed']).toBeUndefined();
});

test('"ignore" leaves out maps and drafts, but for its exception', async () => {
  const { get } = await startBlock('docs/http.md', 'Leaving files out', {
    'client/dist/index.html': '<p>site',
    'client/dist/js/app.js': '//# sourceMappingURL=app.js.map',
    'client/dist/js/app.js.map': '{}',
    'client/dist/drafts/secret.pdf': 'secret',
    'client/dist/drafts/public.pdf': 'public',
  });
  for (const path of ['/js/app.js.map', '/drafts/secret.pdf']) expect((await get(path)).status).toBe(404);
  expect((await get('/drafts/public.pdf')).text).toBe('public');
});

test('a controller gives the URL of a file', async () => {
  const { BrandController } = exampleUnder('docs/nest.md', 'Services')('src/brand.controller');
  const root = folder({ 'logo.svg': '<svg/>' });
  const { get } = await startApp('express', { root }, { controllers: [BrandController] });
  expect(JSON.parse((await get('/brand')).text).logo).toMatch(/^\/assets\/logo\.[0-9a-f]{8}\.svg$/);
});

test('a factory takes the base URL from another provider', async () => {
  class ConfigService {
    get = (key) => ({ ASSETS_URL: '/static' })[key];
  }
  @Module({ providers: [ConfigService], exports: [ConfigService] })
  class ConfigModule {}
  const config = { ConfigModule, ConfigService };
  const { get } = await startBlock('docs/nest.md', 'Async options', { 'public/a.js': 'a' }, config);
  expect((await get('/static/a.js')).text).toBe('a');
});

test('one middleware runs for the assets alone, and another for all else', async () => {
  const logged: unknown[] = [];
  const scope = {
    AssetsController,
    AssetLogMiddleware: (request, _response, next) => {
      logged.push(assetOf(request)?.name);
      next();
    },
    AuthMiddleware: (_request, response) => response.status(401).end(),
  };
  @Module({})
  class MiddlewareModule {
    configure(consumer) {
      runBlock('docs/nest.md', 'Middleware', { consumer, ...scope }, '');
    }
  }
  const app = { imports: [MiddlewareModule], controllers: [route('me', () => 'me')] };
  const { get } = await startApp('express', { root: folder({ 'a.js': 'a' }) }, app);
  expect([(await get('/assets/a.js')).status, (await get('/me')).status]).toEqual([200, 401]);
  expect(logged).toEqual(['a.js']);
});
