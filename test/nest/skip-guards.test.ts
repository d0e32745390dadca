import { ForbiddenException, Injectable, NotFoundException, Scope, UseGuards } from '@nestjs/common';
import { APP_GUARD, APP_INTERCEPTOR } from '@nestjs/core';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ADAPTERS, startApp } from '../support/app.js';
import { IMMUTABLE } from '../support/client.js';
import { folder, write } from '../support/files.js';
import { route } from '../support/routes.js';
import { BROWSER, spa } from '../support/sites.js';

const refuse = (_request, response) => void response.writeHead(401).end();
const statusesAt = (app, urls) => Promise.all(urls.map(async (url) => (await app.get(url, BROWSER)).status));

describe.each(ADAPTERS)('with skipGuards on %s', (adapter) => {
  test.each([
    [APP_GUARD, Scope.DEFAULT],
    [APP_GUARD, Scope.REQUEST],
    [APP_INTERCEPTOR, Scope.DEFAULT],
    [APP_INTERCEPTOR, Scope.REQUEST],
  ])("an %s of scope %i refuses the app's routes, and no file", async (provide, scope) => {
    @Injectable({ scope })
    class Gate {
      canActivate = () => false;
      intercept = () => Promise.reject(new ForbiddenException());
    }
    const { root, script } = spa();
    const page = (request) => (request.url === '/gone' ? Promise.reject(new NotFoundException()) : {});
    const app = await startApp(
      adapter,
      { root, site: { page }, skipGuards: true },
      { providers: [{ provide, useClass: Gate }], controllers: [route('me', () => 'me')] },
    );
    expect(await statusesAt(app, ['/', '/deep/link', script, '/gone', '/me'])).toEqual([
      200, 200, 200, 404, 403,
    ]);
    expect((await app.get(script)).headers['cache-control']).toBe(IMMUTABLE);
  });

  test('middleware that Nest has put under the global prefix stays there', async () => {
    const { root, script } = spa();
    const app = await startApp(
      adapter,
      { root, site: true, skipGuards: true },
      {
        controllers: [route('me', () => 'me')],
        setup: (app) => void app.setGlobalPrefix('api'),
        configure: (consumer) => consumer.apply(refuse).forRoutes('*path'),
      },
    );
    expect(await statusesAt(app, ['/', script, '/api/me'])).toEqual([200, 200, 401]);
  });

  test("middleware for a file's path covers its other URLs", async () => {
    const root = folder({ 'secret.pdf': 'secret', 'open.pdf': 'open' });
    const setup = (app) => void app.use('/assets/secret.pdf', refuse);
    const app = await startApp(adapter, { root, skipGuards: true }, { setup });
    const urls = ['/assets/secret.pdf', app.assets.url('secret.pdf'), app.assets.url('open.pdf')];
    expect(await statusesAt(app, urls)).toEqual([401, 401, 200]);
  });

  test.each([true, { fallback: 'index.html' }])(
    'with optional, site: %j needs no page at the start',
    async (site) => {
      const root = folder({ 'logo.svg': 'logo' });
      const app = await startApp(adapter, { root, site, optional: true, skipGuards: true });
      expect(await statusesAt(app, ['/logo.svg', '/', '/deep/link'])).toEqual([200, 404, 404]);
      write(root, { 'index.html': 'front' });
      await expect.poll(() => statusesAt(app, ['/', '/deep/link']), { timeout: 20_000 }).toEqual([200, 200]);
      expect([app.warnings, app.errors]).toEqual([[expect.stringContaining('"optional" allows that')], []]);
    },
  );
});

test('skipGuards cannot go with a guard in decorators', async () => {
  const options = { root: folder(), skipGuards: true, decorators: [UseGuards({ canActivate: () => true })] };
  await expect(startApp('express', options)).rejects.toThrow(/"skipGuards" cannot go with the guard/);
});

test('on a Nest that lacks what came with 11, the module says which version it needs', async () => {
  vi.resetModules();
  vi.doMock('@nestjs/common', async (original) => {
    const exports: any = { ...(await original<object>()) };
    delete exports.IntrinsicException;
    return exports;
  });
  onTestFinished(() => void vi.doUnmock('@nestjs/common'));
  const { AssetsModule } = await import('../../src/index.js');
  expect(() => AssetsModule.forRoot({ root: 'public' })).toThrow(/needs Nest 11 or later/);
});
