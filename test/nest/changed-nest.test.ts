import { Controller } from '@nestjs/common';
import * as constants from '@nestjs/common/constants.js';
import { ApplicationConfig } from '@nestjs/core';
import { GuardsContextCreator } from '@nestjs/core/guards/guards-context-creator.js';
import { InterceptorsContextCreator } from '@nestjs/core/interceptors/interceptors-context-creator.js';
import { RoutesMapper } from '@nestjs/core/middleware/routes-mapper.js';
import { RouterExplorer } from '@nestjs/core/router/router-explorer.js';
import { RoutesResolver } from '@nestjs/core/router/routes-resolver.js';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as internals from '../../src/nest/nest-internals.js';
import { ADAPTERS, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';

const files = () => ({ root: folder({ 'a.js': 'file' }), baseUrl: '/' });
const patch = (type, method, replacement) => vi.spyOn(type.prototype, method).mockImplementation(replacement);
const fail = () => {
  throw new TypeError('changed');
};

afterEach(() => void vi.restoreAllMocks());

test.each(['GUARDS_METADATA', 'INTERCEPTORS_METADATA', 'HEADERS_METADATA', 'RENDER_METADATA'])(
  "%s is Nest's own constant",
  (name) => expect(internals[name]).toBe(constants[name]),
);

describe.each(ADAPTERS)('on %s', (adapter) => {
  const flatPaths = (controller) =>
    [Reflect.getMetadata(constants.PATH_METADATA, controller)].flat().map((path) => path);

  test.each<[string, any, any, RegExp]>([
    ['extractRouterPath', RouterExplorer, flatPaths, /relies on a way to keep a controller out/],
    ['copyMetadataToCallback', RouterExplorer, () => {}, /relies on the handler that registerRouters/],
    ['mapRouteToRouteInfo', RoutesMapper, () => [{ route: '/' }], /relies on the paths that/],
    ['mapRouteToRouteInfo', RoutesMapper, fail, /relies on the paths that/],
    ['getGlobalMetadata', InterceptorsContextCreator, () => [], /relies on Nest's reading of the global/],
    ['getGlobalRequestInterceptors', ApplicationConfig, () => undefined, /relies on the lists of global/],
    ['createCallbackProxy', RouterExplorer, fail, /could not build the route of AssetsModule: changed/],
  ])('a change to %s stops startup with our message (%#)', async (method, type, replacement, message) => {
    patch(type, method, replacement);
    await expect(startApp(adapter, files())).rejects.toThrow(message);
  });

  test("a changed extractRouterPath is found under a prefix and versioning, beside the app's routes", async () => {
    patch(RouterExplorer, 'extractRouterPath', flatPaths);
    const starting = startApp(adapter, files(), {
      controllers: [route('users', () => 'app')],
      setup: (app) => app.setGlobalPrefix('api').enableVersioning(),
    });
    await expect(starting).rejects.toThrow(/relies on a way to keep a controller out/);
  });

  test.skipIf(adapter === 'fastify')('a 404 that is set up in another way stops startup', async () => {
    patch(RoutesResolver, 'registerNotFoundHandler', () => {});
    await expect(startApp(adapter, files())).rejects.toThrow(/relies on Nest's call of setNotFoundHandler/);
  });

  test('a global guard that Nest keeps elsewhere still covers the files', async () => {
    patch(GuardsContextCreator, 'getGlobalMetadata', () => [{ canActivate: () => false }]);
    const site = await startApp(adapter, files());
    expect((await site.get('/a.js')).status).toBe(403);
  });

  test('a host that Nest cannot parse is blamed on the decorators', async () => {
    const starting = startApp(adapter, { ...files(), decorators: [Controller({ host: '(' })] });
    await expect(starting).rejects.toThrow(/could not build the route.*Check "decorators"/s);
  });
});

describe('the library can be imported', () => {
  /** Imports it anew, where `replacement` stands for one of Nest's modules, and starts an app. */
  async function startWith(specifier, replacement) {
    vi.resetModules();
    vi.doMock(specifier, replacement);
    onTestFinished(() => vi.doUnmock(specifier));
    const fresh = await import('../support/app.js');
    return () => fresh.startApp('express', files());
  }

  test.each([
    ['@nestjs/core/router/routes-resolver.js', /relies on Nest's RoutesResolver/],
    ['@nestjs/core/middleware/routes-mapper.js', /relies on the paths that Nest's RoutesMapper/],
  ])('with %s gone, and startup stops with our message', async (specifier, message) => {
    const start = await startWith(specifier, fail);
    await expect(start()).rejects.toThrow(message);
  });

  test('with router-execution-context.js gone, and does without it', async () => {
    const start = await startWith('@nestjs/core/router/router-execution-context.js', fail);
    expect((await (await start()).get('/a.js')).text).toBe('file');
  });

  test('when @UseGuards() writes no metadata, and startup stops with our message', async () => {
    const start = await startWith('@nestjs/common', async (original) => ({
      ...(await original()),
      UseGuards: () => () => {},
    }));
    await expect(start()).rejects.toThrow(/relies on the metadata/);
  });
});
