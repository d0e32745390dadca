import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { All, Header, Injectable, Module, Scope, UseGuards, UseInterceptors } from '@nestjs/common';
import {
  APP_FILTER,
  APP_GUARD,
  APP_INTERCEPTOR,
  DiscoveryModule,
  DiscoveryService,
  SerializedGraph,
} from '@nestjs/core';
import { RouterExecutionContext } from '@nestjs/core/router/router-execution-context.js';
import { NestInstrumentation } from '@opentelemetry/instrumentation-nestjs-core';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { EMPTY, map, of } from 'rxjs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { SiteSource } from '../../src/features/site/site-source.js';
import { AssetsController, AssetsModule } from '../../src/index.js';
import { ADAPTERS, nestSince, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';
import { BROWSER, spa } from '../support/sites.js';

const files = () => ({ root: folder({ 'a.js': 'file', 'admin/b c.js': 'file' }) });
const requestOf = (context) => context.switchToHttp().getRequest();
const responseOf = (context) => context.switchToHttp().getResponse();
const globally = (provide, useValue) => ({ provide, useValue });
const brief = ({ status, headers, text }) => [status, headers['cache-control'], text];
const refuse = (_request, response) => void response.writeHead(401).end('no');

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each<[string, any, number, unknown]>([
    ['sets 403', (response) => (response.status(403), of({ why: 'no' })), 403, '{"why":"no"}'],
    ['redirects', (response) => (response.status(302).redirect('/login'), of(null)), 302, expect.any(String)],
    ['gives a value', () => of('closed for today'), 200, 'closed for today'],
    ['gives nothing', () => EMPTY, 500, expect.stringContaining('Internal')],
  ])(
    'an interceptor that %s, and never calls the handler, has its own answer',
    async (_, answer, status, text) => {
      const intercept = (context) => answer(responseOf(context));
      for (const site of [
        await startApp(adapter, files(), { providers: [globally(APP_INTERCEPTOR, { intercept })] }),
        await startApp(adapter, { ...files(), decorators: [UseInterceptors({ intercept })] }),
      ]) {
        const reply = await site.get(site.assets.url('a.js'));
        expect(brief(reply)).toEqual([status, 'no-store', text]);
        expect(reply.text).not.toBe('file');
      }
    },
  );

  test("a route's own Cache-Control never gets onto an interceptor's answer", async () => {
    const decorators = [
      Header('Cache-Control', 'max-age=60'),
      UseInterceptors({ intercept: () => of('no') }),
    ];
    const site = await startApp(adapter, { ...files(), decorators });
    expect(brief(await site.get('/assets/a.js'))).toEqual([200, 'no-store', 'no']);
  });

  test("a refusal that quotes the request is not taken for a cache's replay", async () => {
    let result;
    const intercept = (context, next) =>
      result
        ? of({ denied: { ...requestOf(context).query } })
        : next.handle().pipe(map((value) => (result = value)));
    const site = await startApp(adapter, files(), { providers: [globally(APP_INTERCEPTOR, { intercept })] });
    expect((await site.get('/assets/a.js')).text).toBe('file');
    expect((await site.get(`/assets/a.js?${new URLSearchParams(result)}`)).text).toContain('denied');
  });

  test('a refusal around a cache stands, though the cache replays its result', async () => {
    const intercept = (context, next) => {
      if (!requestOf(context).headers.key) responseOf(context).status(403);
      return next.handle();
    };
    const site = await startApp(adapter, files(), {
      imports: [CacheModule.register()],
      providers: [
        globally(APP_INTERCEPTOR, { intercept }),
        { provide: APP_INTERCEPTOR, useClass: CacheInterceptor },
      ],
    });
    for (const cache of ['MISS', 'HIT'])
      expect(await site.get('/assets/a.js', { key: '1' })).toMatchObject({
        text: 'file',
        headers: { 'x-cache': cache },
      });
    expect((await site.get('/assets/a.js')).status).toBe(403);
  });

  test("a guard finds the path in the request's parameters, for a file, a miss and a page", async () => {
    const seen: unknown[] = [];
    const canActivate = (context) => {
      const { params, route, routeOptions } = requestOf(context);
      return seen.push([route?.path ?? routeOptions.url, params.assetPath ?? params['*']]) > 0;
    };
    const site = await startApp(adapter, files(), {
      imports: [AssetsModule.forRoot({ name: 'site', root: spa().root, site: true })],
      providers: [globally(APP_GUARD, { canActivate })],
    });
    for (const path of ['/assets/admin/b%20c.js', '/assets/gone.js', '/deep/link'])
      await site.get(path, BROWSER);
    expect(seen).toEqual(
      adapter === 'fastify'
        ? [
            ['/assets/*', 'admin/b c.js'],
            ['/assets/*', 'gone.js'],
            ['/*', 'deep/link'],
          ]
        : [
            ['/assets/{*assetPath}', ['admin', 'b c.js']],
            ['/assets/{*assetPath}', ['gone.js']],
            ['/{*assetPath}', ['deep', 'link']],
          ],
    );
  });

  test.each<[string, any]>([
    [
      'a guard on its class',
      (types) => types.forEach((type) => UseGuards({ canActivate: () => false })(type)),
    ],
    [
      'middleware',
      (types, consumer) => consumer.apply((_, response) => response.writeHead(403).end()).forRoutes(...types),
    ],
  ])('a module that finds the controller by discovery can give it %s', async (_, protect) => {
    @Module({ imports: [DiscoveryModule] })
    class Protector {
      constructor(readonly discovery: DiscoveryService) {}
      configure(consumer) {
        protect(
          this.discovery.getControllers().map(({ metatype }) => metatype),
          consumer,
        );
      }
    }
    for (const prefix of ['', 'api']) {
      const site = await startApp(adapter, files(), {
        imports: [Protector],
        setup: (app) => app.setGlobalPrefix(prefix),
      });
      expect((await site.get('/assets/a.js')).status).toBe(403);
    }
  });

  test("when a request-scoped guard's constructor throws, the app's filter answers", async () => {
    @Injectable({ scope: Scope.REQUEST })
    class Broken {
      constructor() {
        throw new Error('no tenant');
      }
      canActivate = () => true;
    }
    const filter = { catch: (error, host) => responseOf(host).status(418).send(error.message) };
    const providers = [{ provide: APP_GUARD, useClass: Broken }, globally(APP_FILTER, filter)];
    const site = await startApp(adapter, files(), { providers });
    expect(brief(await site.get('/assets/a.js'))).toEqual([418, 'no-store', 'no tenant']);
  });

  test.each(['', 'api'])(
    'under the prefix %j, forRoutes(AssetsController) runs for assets alone',
    async (prefix) => {
      const site = await startApp(adapter, files(), {
        imports: [AssetsModule.forRoot({ name: 'site', root: spa().root, site: true })],
        controllers: [route('login', () => 'app'), route('assets/report', () => 'app')],
        setup: (app) => app.setGlobalPrefix(prefix),
        configure: (consumer) => consumer.apply(refuse).forRoutes(AssetsController),
      });
      for (const path of ['/assets/a.js', '/', '/deep/link', '/robots.txt'])
        expect(brief(await site.get(path, BROWSER)), path).toEqual([401, 'no-store', 'no']);
      for (const path of ['/login', '/assets/report'])
        expect((await site.get((prefix && `/${prefix}`) + path)).text).toBe('app');
    },
  );

  test("the route is in Nest's log and graph, outside the global prefix", async () => {
    const lines: string[] = [];
    const site = await startApp(adapter, files(), {
      appOptions: { snapshot: true },
      setup: (app) =>
        app.setGlobalPrefix('api').useLogger({ log: (line) => lines.push(line), warn() {}, error() {} }),
    });
    expect(lines.filter((line) => line.startsWith('Mapped'))).toEqual([
      'Mapped {/assets/{*assetPath}, GET} route',
    ]);
    expect(Object.values(site.app.get(SerializedGraph).toJSON().entrypoints).flat()).toMatchObject([
      { className: 'AssetsController', methodName: 'serve', metadata: { path: '/assets/{*assetPath}' } },
    ]);
  });

  test("OpenTelemetry's span has the route, with no guard in the app", async () => {
    const exporter = new InMemorySpanExporter();
    const tracing: any = new NestInstrumentation({ enabled: false });
    tracing.setTracerProvider(
      new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }),
    );
    // It patches a module as that is loaded, and the test runner has loaded this one already.
    const file = tracing
      .getModuleDefinitions()[0]
      .files.find(({ name }) => name.includes('router-execution-context'));
    file.patch({ RouterExecutionContext });
    onTestFinished(() => void file.unpatch({ RouterExecutionContext }));

    const site = await startApp(adapter, files());
    expect((await site.get('/assets/a.js')).text).toBe('file');
    await expect
      .poll(
        () => exporter.getFinishedSpans().find(({ name }) => name === 'AssetsController.serve')?.attributes,
      )
      .toMatchObject({ 'http.route': adapter === 'fastify' ? '/assets/*' : '/assets/{*assetPath}' });
  });

  test.runIf(nestSince(12))(
    'a strict routeConflictPolicy lets the app have a catch-all for every method',
    async () => {
      const path = adapter === 'fastify' ? '*' : '*path';
      const site = await startApp(
        adapter,
        {
          ...files(),
          decorators: [UseGuards({ canActivate: (context) => 'key' in requestOf(context).headers })],
        },
        {
          controllers: [route(path, () => 'app', All(path))],
          appOptions: { routeConflictPolicy: { shadow: 'error', duplicate: 'error' } },
        },
      );
      const replies = [
        await site.get('/x'),
        await site.get('/assets/a.js', { key: '1' }),
        await site.get('/assets/a.js'),
      ];
      expect(replies).toMatchObject([{ text: 'app' }, { text: 'file' }, { status: 403 }]);
    },
  );

  test('a request is resolved once, whoever asks', async () => {
    const { root, script } = spa();
    const site = await startApp(
      adapter,
      { root, site: true, decorators: [UseGuards({ canActivate: () => true })] },
      {
        controllers: [route(':lang/about', () => 'app')],
        configure: (consumer) =>
          consumer.apply((_request, _response, next) => next()).forRoutes(AssetsController),
      },
    );
    const lookups = vi.spyOn(SiteSource.prototype, 'resolve');
    onTestFinished(() => lookups.mockRestore());
    const paths = [script, '/deep/link', '/gone.js', '/en/about'];
    for (const path of paths) await site.get(path, BROWSER);
    expect(lookups).toHaveBeenCalledTimes(paths.length);
  });
});
