import { All, Module, NotFoundException, Post, UseGuards } from '@nestjs/common';
import { NestFactory, RouterModule } from '@nestjs/core';
import { RoutesResolver } from '@nestjs/core/router/routes-resolver.js';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { AssetsModule } from '../../src/index.js';
import { adapterFor, ADAPTERS, nestSince, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';

const files = () => ({ root: folder({ 'a.js': 'file', 'js/b.js': 'file', 'own.js': 'file' }) });
const says = (path, ...decorators) => route(path, () => path, ...decorators);
const NO_STORE = { status: 404, headers: { 'cache-control': 'no-store' } };

function moduleOf(...controllers) {
  @Module({ controllers })
  class Feature {}
  return Feature;
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  const catchAll = adapter === 'fastify' ? '*' : '*path';
  const answers = (site, requests) =>
    Promise.all(
      requests.map(async (line) => {
        const [method, path] = line.split(' ');
        const { status, text } = await site.get(path, {}, method);
        return status < 400 ? text : status;
      }),
    );

  describe.each(['before', 'after'])("with the app's module imported %s ours", (order) => {
    const start = (options, ...controllers) => {
      const imports = [
        moduleOf(...controllers),
        AssetsModule.forRoot({ ...files(), isGlobal: order === 'after', ...options }),
      ];
      return startApp(adapter, undefined, { imports: order === 'before' ? imports : imports.reverse() });
    };

    test("what is no asset is the app's, below the base URL too", async () => {
      const site = await start(
        {},
        says('assets/upload', Post('assets/upload')),
        says('assets/own.js'),
        says('assets/:id'),
        says(':lang/about/us'),
      );
      const expected = {
        'POST /assets/upload': 'assets/upload',
        'GET /assets/own.js': 'assets/own.js',
        'GET /assets/7': 'assets/:id',
        'GET /assets/report.pdf': 'assets/:id',
        'GET /assets/about/us': ':lang/about/us',
        'GET /assets/a.js': 'file',
        'GET /assets/js/gone.js': 404,
        'POST /assets/nothing': 404,
        'POST /assets/a.js': 405,
      };
      expect(await answers(site, Object.keys(expected))).toEqual(Object.values(expected));
    });

    test("at the site's root, our guard sees files and nothing else", async () => {
      const seen: string[] = [];
      const guard = { canActivate: (context) => seen.push(context.switchToHttp().getRequest().url) > 0 };
      const site = await start(
        { baseUrl: '/', decorators: [UseGuards(guard)] },
        says(':slug'),
        says(catchAll),
      );
      expect(
        await answers(site, ['GET /post', 'GET /x/y.js', 'POST /unknown', 'GET /a.js', 'GET /js/b.js']),
      ).toEqual([':slug', catchAll, 404, 'file', 'file']);
      expect(seen.sort()).toEqual(['/a.js', '/js/b.js']);
    });

    test('the app may have a catch-all on our very path', async () => {
      const path = `assets/${catchAll}`;
      const site = await start({}, says(path, All(path)));
      expect(await answers(site, ['GET /assets/a.js', 'GET /assets/upload.png', 'PUT /assets/a.js'])).toEqual(
        ['file', path, path],
      );
    });
  });

  test("at the site's root, no cache keeps the app's 404 for a file", async () => {
    for (const controllers of [[], [route(':slug', () => Promise.reject(new NotFoundException()))]]) {
      const site = await startApp(adapter, { ...files(), baseUrl: '/' }, { controllers });
      for (const path of ['/gone.js', '/js/gone.js'])
        expect(await site.get(path), path).toMatchObject(NO_STORE);
    }
  });

  test.runIf(nestSince(12)).each(['/assets', '/'])(
    'at %s, a strict routeConflictPolicy finds no conflict',
    async (baseUrl) => {
      const site = await startApp(
        adapter,
        { ...files(), baseUrl },
        {
          controllers: [says(':lang/about')],
          appOptions: { routeConflictPolicy: { shadow: 'error', duplicate: 'error' } },
        },
      );
      expect(await answers(site, ['GET /en/about', `GET ${site.assets.url('js/b.js')}`])).toEqual([
        ':lang/about',
        'file',
      ]);
    },
  );

  test('an app boots in preview mode', async () => {
    @Module({ imports: [AssetsModule.forRoot({ root: 'absent' })], controllers: [says('')] })
    class App {}
    const warnings: string[] = [];
    const logger = { log() {}, error() {}, warn: (text) => warnings.push(text) };
    const app = await NestFactory.create(App, adapterFor(adapter), {
      preview: true,
      abortOnError: false,
      logger,
    });
    onTestFinished(() => app.close());
    await app.init();
    expect(warnings.filter((text) => text.includes('Assets'))).toEqual([]);
  });

  test('RouterModule leaves the assets at their URLs', async () => {
    const site = await startApp(adapter, files(), {
      imports: [RouterModule.register([{ path: 'admin', module: AssetsModule }])],
    });
    expect((await site.get(site.assets.url('a.js'))).text).toBe('file');
  });

  test.each([
    ['/assets', '*', ['/api/users', '/assets/a.js']],
    ['/', '*', ['/a.js', '/api/users']],
    ['/assets', 'assets', ['/assets/a.js']],
    ['/assets', 'assets/*path', ['/assets/a.js']],
    ['/assets', 'users', ['/api/users']],
  ])(
    'under a global prefix, with assets at %s, middleware for %j runs once on %j',
    async (baseUrl, path, expected) => {
      const seen: string[] = [];
      const site = await startApp(
        adapter,
        { ...files(), baseUrl },
        {
          controllers: [says('users')],
          setup: (app) => app.setGlobalPrefix('api'),
          configure: (consumer) =>
            consumer
              .apply((request, _response, next) => (seen.push(request.originalUrl), next()))
              .forRoutes(path),
        },
      );
      expect(await answers(site, ['GET /api/users', `GET ${baseUrl.replace(/\/$/, '')}/a.js`])).toEqual([
        'users',
        'file',
      ]);
      expect(seen.sort()).toEqual(expected);
    },
  );
});

test.each([
  [
    'express',
    () => void vi.spyOn(RoutesResolver.prototype, 'registerRouters').mockImplementation(() => {}),
    /registerRouters/,
  ],
  ['express', (app) => (app.getHttpAdapter().head = undefined), /the method head\(\)/],
])('on %s, a missing internal stops the boot by name', async (adapter, setup, message) => {
  onTestFinished(() => void vi.restoreAllMocks());
  const options = { ...files(), decorators: [UseGuards({ canActivate: () => true })] };
  await expect(startApp(adapter, options, { setup })).rejects.toThrow(message);
});
