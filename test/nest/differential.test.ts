import { connect } from 'node:http2';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import fastifyHelmet from '@fastify/helmet';
import fastifyRateLimit from '@fastify/rate-limit';
import {
  Catch,
  Controller,
  ForbiddenException,
  Get,
  HttpException,
  Injectable,
  RequestMethod,
  Scope,
  UnauthorizedException,
  UseFilters,
  UseGuards,
  UseInterceptors,
  Version,
  VersioningType,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR } from '@nestjs/core';
import { FastifyAdapter, RouteConfig, RouteConstraints } from '@nestjs/platform-fastify';
import fc from 'fast-check';
import { map, of } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { AssetsController } from '../../src/index.js';
import { ADAPTERS, nestSince, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';
import { BROWSER } from '../support/sites.js';
import { spellingOf, visitor } from '../support/spellings.js';
import { viteConfig, viteProject } from '../support/vite-project.js';

// Two apps get the same rules. One has an ordinary catch-all controller at /assets, and the other has ours.

const CONTENT = 'the bytes of a file';
const PLAIN = ['a.js', 'admin/b.js', 'admin/open.js', 'admin/deep/c.js'];
const UNUSUAL = ['@scope/d.js', '[id]/e.js', '~old/f.js', 'two words/g.js', 'café/h.js'];
const urlOf = (name) => `/assets/${name}`;

const CONDITIONS = {
  always: () => true,
  never: () => false,
  'by URL': (request) => request.url.includes('/admin/'),
  'by params': ({ params }) => [params.assetPath ?? params['*']].flat().join('/').startsWith('admin/'),
};

/** Each gives the method of an enhancer, which acts where `applies` says so. */
const guard = (refuse) => (applies) => ({ canActivate: (context) => !applies(context) || refuse() });
const interceptor = (answer) => (applies) => ({
  intercept: (context, next) =>
    applies(context) ? answer(context.switchToHttp().getResponse(), next) : next.handle(),
});
const fail = (error) => () => {
  throw error;
};
const setStatus = (response, status) => void ((response.raw ?? response).statusCode = status);
const ENHANCERS = {
  'guard says no': guard(() => false),
  'guard says no later': guard(async () => false),
  'guard throws': guard(fail(new UnauthorizedException())),
  'interceptor throws': interceptor(fail(new HttpException('Pay first', 402))),
  'interceptor crashes': interceptor(fail(new Error('Bug'))),
  'interceptor sets 403': interceptor((response) => (setStatus(response, 403), of({ refused: true }))),
  'interceptor redirects': interceptor((response) => {
    setStatus(response, 302);
    (response.raw ?? response).setHeader('Location', '/login');
    return of('Log in');
  }),
  'interceptor answers': interceptor(() => of({ closed: 'for today' })),
  'interceptor passes': interceptor((_response, next) => next.handle().pipe(map((result) => result))),
};

const PATHS = {
  '*': '*',
  '{*all}': '{*all}',
  assets: 'assets',
  folder: 'assets/admin',
  wildcard: 'assets/admin/*path',
  'old wildcard': 'assets/admin/*',
  file: 'assets/admin/b.js',
  params: 'assets/:dir/*path',
  'last param': 'assets/admin/:file',
  'GET wildcard': { path: 'assets/admin/*path', method: RequestMethod.GET },
  'ALL file': { path: 'assets/a.js', method: RequestMethod.ALL },
  'POST wildcard': { path: 'assets/*path', method: RequestMethod.POST },
  ...Object.fromEntries(UNUSUAL.map((name) => [name, encodeURI(urlOf(name))])),
};

const place = fc.constantFrom('useGlobal', 'provider', 'request-scoped', 'decorator');
const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const scenarios = fc.record({
  hasPrefix: fc.boolean(),
  filter: fc.option(place, { freq: 2 }),
  enhancers: fc.array(fc.record({ does: oneOf(ENHANCERS), when: oneOf(CONDITIONS), place }), {
    maxLength: 2,
  }),
  // The same for all middleware, since what is bound to our controller runs last.
  refusal: fc.constantFrom('ends', 'throws'),
  middleware: fc.array(
    fc.record({
      at: fc.oneof(
        { weight: 3, arbitrary: oneOf(PATHS) },
        {
          weight: 1,
          arbitrary: fc.constantFrom('controller', 'controller', 'use /', 'use /assets', 'use /assets/admin'),
        },
      ),
      does: fc.constantFrom('refuses', 'refuses', 'passes'),
      isScoped: fc.boolean(),
      exclude: fc.option(fc.constantFrom('assets/admin/open.js', 'assets/admin/deep/*path'), { freq: 2 }),
    }),
    { maxLength: 2 },
  ),
  requests: fc.array(
    fc.tuple(
      spellingOf([...PLAIN, ...PLAIN, ...UNUSUAL].map(urlOf)),
      fc.constantFrom('GET', 'GET', 'GET', 'HEAD'),
    ),
    { minLength: 12, maxLength: 12 },
  ),
});

const WAYS_IN = {
  canActivate: [UseGuards, APP_GUARD, 'useGlobalGuards'],
  intercept: [UseInterceptors, APP_INTERCEPTOR, 'useGlobalInterceptors'],
  catch: [UseFilters, APP_FILTER, 'useGlobalFilters'],
};

function classOf(methods, isScoped) {
  @Catch(HttpException)
  @Injectable({ scope: isScoped ? Scope.REQUEST : Scope.DEFAULT })
  class Rule {}
  Object.assign(Rule.prototype, methods);
  return Rule;
}

/** Boots a scenario around our controller if there is a `root`, and else around an ordinary one. */
async function start(adapter, { hasPrefix, filter, enhancers, refusal, middleware }, root?) {
  let ran: string[] = [];
  const [decorators, providers, setups, bindings]: any[][] = [[], [], [], []];
  const add = (methods, where) => {
    const [decorator, provide, useGlobal] = WAYS_IN[Object.keys(methods)[0]];
    const useClass = classOf(methods, where === 'request-scoped');
    if (where === 'decorator') decorators.push(decorator(useClass));
    else if (where === 'useGlobal') setups.push((app) => app[useGlobal](new useClass()));
    else providers.push({ provide, useClass });
  };
  enhancers.forEach(({ does, when, place }, index) => {
    const applies = (context) => {
      ran.push(`enhancer ${index}`);
      return CONDITIONS[when](context.switchToHttp().getRequest());
    };
    add(ENHANCERS[does](applies), place);
  });
  if (filter) {
    const answer = (_error, host) => {
      const response = host.switchToHttp().getResponse();
      (response.raw ?? response).writeHead(418).end('filtered');
    };
    add({ catch: answer }, filter);
  }

  @Controller()
  class Ordinary {
    serve() {
      return CONTENT;
    }
  }
  const get = Get(adapter === 'fastify' ? 'assets/*' : 'assets/{*assetPath}');
  const method = Object.getOwnPropertyDescriptor(Ordinary.prototype, 'serve');
  if (!root) Reflect.decorate([get, ...decorators], Ordinary.prototype, 'serve', method);

  // On Fastify, Nest 12.0 may never answer for an ordinary route whose middleware throws.
  const canThrow = adapter !== 'fastify' || !nestSince(12) || nestSince(12, 1);
  middleware.forEach(({ at, does, isScoped, exclude }, index) => {
    const use = (_request, response, next) => {
      ran.push(`middleware ${index}`);
      if (does === 'passes') next();
      else if (refusal === 'throws' && canThrow) throw new ForbiddenException();
      else response.writeHead(407).end('stopped');
    };
    if (at.startsWith('use ')) return setups.push((app) => app.use(at.slice(4), use));
    const where = PATHS[at] ?? (root ? AssetsController : Ordinary);
    bindings.push((consumer) => {
      const applied = consumer.apply(classOf({ use }, isScoped));
      (exclude ? applied.exclude(exclude) : applied).forRoutes(where);
    });
  });

  const app = await startApp(adapter, root && { root, decorators }, {
    controllers: root ? [] : [Ordinary],
    providers,
    configure: (consumer) => bindings.forEach((bind) => bind(consumer)),
    setup(app) {
      // Nest 11.0 on Fastify cannot bind middleware to a route that is excluded from the prefix.
      if (hasPrefix && (root || adapter !== 'fastify' || nestSince(11, 1)))
        app.setGlobalPrefix('api', root ? {} : { exclude: ['assets', 'assets/{*path}'] });
      for (const setup of setups) setup(app);
    },
  });
  const visit = visitor(app);
  return {
    close: app.close,
    async ask(target, verb = 'GET') {
      ran = [];
      const { status, headers, text } = await visit(target, {}, verb);
      const length = verb === 'HEAD' ? Number(headers['content-length']) : text.length;
      const isSent = text.includes(CONTENT) || (status === 200 && length === CONTENT.length);
      return { isSent, status, text, location: headers.location, ran: ran.toSorted() };
    },
  };
}

describe.each(ADAPTERS)('%s', (adapter) => {
  test('what is refused around an ordinary controller is refused around ours', async () => {
    const root = folder(Object.fromEntries([...PLAIN, ...UNUSUAL].map((name) => [name, CONTENT])));
    const seen = { served: 0, refused: 0, refusedSpellings: 0 };
    const numRuns = 24;
    for (const { requests, ...scenario } of fc.sample(scenarios, {
      seed: 16 + ADAPTERS.indexOf(adapter),
      numRuns,
      unbiased: true,
    })) {
      const [theirs, ours] = [await start(adapter, scenario), await start(adapter, scenario, root)];
      const both = (...request: [string, string?]) =>
        Promise.all([theirs.ask(...request), ours.ask(...request)]);
      const label = (request) => `${request} with ${JSON.stringify(scenario)}`;

      for (const request of requests) {
        const [there, here] = await both(...request);
        if (there.isSent) continue;
        expect.soft(here.isSent, label(request)).toBe(false);
        if (there.ran.length > 0) seen.refusedSpellings++;
      }

      // Under a prefix ours is the stricter: exclude() does not lift middleware, and a string covers all below it
      // on Fastify too.
      const isWider = ({ at, exclude }) =>
        exclude || (adapter === 'fastify' && ['assets', 'folder', 'last param'].includes(at));
      const isStricter = scenario.hasPrefix && scenario.middleware.some(isWider);
      for (const url of PLAIN.map(urlOf)) {
        const [there, here] = await both(url);
        expect.soft(here.ran, label(url)).toEqual([...new Set(here.ran)]);
        if (!isStricter)
          expect.soft(here, label(url)).toEqual(there.isSent ? there : { ...there, ran: here.ran });
        else if (!there.isSent) expect.soft(here.isSent, label(url)).toBe(false);
        seen[here.isSent ? 'served' : 'refused']++;
      }
      await Promise.all([theirs.close(), ours.close()]);
    }
    expect(Math.min(...Object.values(seen)), JSON.stringify(seen)).toBeGreaterThan(numRuns / 2);
  });
});

describe("Fastify's own ways to protect a route", () => {
  const PAGES = { 'index.html': CONTENT, 'admin.html': CONTENT, 'docs/index.html': CONTENT };
  const PAGE_URLS = ['/', '/admin.html', '/docs/', '/docs/index.html', '/deep/link'];
  const fastifyOf = (app) => app.getHttpAdapter().getInstance();
  const needsAuth = (request) => request.routeOptions.config.auth === true;
  const refuse = async (_request, reply) => reply.code(401).send('refused');
  const refuseByConfig = async (request, reply) => (needsAuth(request) ? refuse(request, reply) : undefined);
  const EARLY_HOOKS = ['onRequest', 'preParsing', 'preValidation', 'preHandler'];
  const hook = (name, handler) => (app) => void fastifyOf(app).addHook(name, handler);
  const frameOptions = hook(
    'onSend',
    async (_request, reply) => void reply.header('x-frame-options', 'DENY'),
  );

  const RULES = {
    ...Object.fromEntries(
      EARLY_HOOKS.map((name) => [`${name} reads the config`, hook(name, refuseByConfig)]),
    ),
    ...Object.fromEntries(
      EARLY_HOOKS.map((name) => [
        `onRoute adds ${name}`,
        hook('onRoute', (options) => void (options.config?.auth && (options[name] = refuse))),
      ]),
    ),
    'onRoute wraps the handler': hook(
      'onRoute',
      (options) => void (options.config?.auth && (options.handler = refuse)),
    ),
    'a hook spares the 404': hook('onRequest', async (request, reply) =>
      request.is404 ? undefined : refuse(request, reply),
    ),
    'a guard reads the config': (app) =>
      app.useGlobalGuards({ canActivate: (context) => !needsAuth(context.switchToHttp().getRequest()) }),
    'onSend sets a header': frameOptions,
    'onSend replaces the reply': hook('onSend', async (_request, reply) => (reply.code(451), 'withheld')),
    '@fastify/helmet': (app) => app.register(fastifyHelmet),
    '@fastify/rate-limit': (app) => app.register(fastifyRateLimit, { max: 2 }),
    '@fastify/rate-limit by config': (app) => app.register(fastifyRateLimit, { global: false }),
  };
  const config = () => RouteConfig({ auth: true, rateLimit: { max: 3 } });

  async function outcomes(app, urls) {
    const seen: object[] = [];
    for (const url of urls) {
      const { status, text, headers } = await app.get(url, BROWSER);
      seen.push({ url, status, isSent: text === CONTENT, frames: headers['x-frame-options'] });
    }
    return seen;
  }

  describe.each(Object.entries(RULES))('%s', (_name, setup) => {
    test.each(['', '/app'])('does to a page at "%s/" what it does to a controller', async (base) => {
      const urls = PAGE_URLS.map((url) => base + url);
      const controllers = [route(`${base}/*`, () => CONTENT, config())];
      const theirs = await startApp('fastify', undefined, { controllers, setup });
      const options = {
        root: folder(PAGES),
        site: true,
        baseUrl: `${base}/`,
        decorators: [config()],
      };
      const ours = await startApp('fastify', options, { setup });
      const wanted = await outcomes(theirs, urls);
      expect(wanted.at(-1)).not.toEqual({ url: urls.at(-1), status: 200, isSent: true });
      expect(await outcomes(ours, urls)).toEqual(wanted);
    });
  });

  const startProtected = (appOptions, options = {}) =>
    startApp(
      'fastify',
      { root: folder(PAGES), site: true, decorators: [config()], ...options },
      { setup: hook('onRequest', refuseByConfig), ...appOptions },
    );

  test("a file has our config although the app's route matches it too", async () => {
    const app = await startProtected({ controllers: [route(':slug', () => 'the app')] });
    expect((await app.get('/admin.html')).status).toBe(401);
    expect((await app.get('/admin')).text).toBe('the app');
  });

  test("a site's first page has our config under ignoreTrailingSlash", async () => {
    const http = new FastifyAdapter({
      ignoreTrailingSlash: true,
      routerOptions: { ignoreTrailingSlash: true },
    } as any);
    const app = await startProtected({ http }, { baseUrl: '/app/' });
    expect((await app.get('/app/')).status).toBe(401);
  });

  test.each(['app/admin', 'app/:slug', 'app/*', ':lang/admin', '*'])(
    "the app's route %s goes before a page, where its constraints hold",
    async (path) => {
      const setup = (app) => {
        app.enableVersioning({ type: VersioningType.HEADER, header: 'x-version' });
        hook('onRequest', refuseByConfig)(app);
      };
      for (const [decorators, fitting] of [
        [[], {}],
        [[Version('2')], { 'x-version': '2' }],
        [[RouteConstraints({ host: 'example.com' })], { host: 'example.com' }],
      ] as any) {
        const controllers = [route(path, () => 'the app', ...decorators)];
        const app = await startProtected({ controllers, setup }, { baseUrl: '/app/' });
        expect((await app.get('/app/admin', fitting)).text).toBe('the app');
        if (decorators.length > 0) expect((await app.get('/app/admin')).status).toBe(401);
      }
    },
  );

  test('every reply for a page goes through onSend, and a file does not', async () => {
    const large = 'x'.repeat(9 * 1024 * 1024);
    const root = folder({ 'index.html': 'home', '404.html': 'gone', 'large.html': large, 'a.js': 'a' });
    const app = await startApp('fastify', { root, site: true }, { setup: frameOptions });
    for (const [url, asked, method, status, body, length] of [
      ['/', {}, 'GET', 200, 'home', '4'],
      ['/', {}, 'HEAD', 200, '', '4'],
      ['/', { 'if-none-match': '*' }, 'GET', 304, '', undefined],
      ['/', { range: 'bytes=0-1' }, 'GET', 206, 'ho', '2'],
      ['/nowhere', {}, 'GET', 404, 'gone', '4'],
      ['/large.html', {}, 'GET', 200, large, String(large.length)],
    ] as any) {
      const { headers, ...reply } = await app.get(url, asked, method);
      expect([
        reply.status,
        reply.text === body,
        headers['content-length'],
        headers['x-frame-options'],
      ]).toEqual([status, true, length, 'DENY']);
    }
    expect((await app.get('/a.js')).headers['x-frame-options']).toBeUndefined();
  });

  test('a page from Vite goes through onSend', async () => {
    const dir = viteProject({ 'vite.config.mjs': viteConfig(), 'index.html': 'front' });
    const options = { root: join(dir, 'dist'), site: true, viteDevServer: true };
    const app = await startApp('fastify', options, { setup: frameOptions });
    for (const url of ['/', '/deep/link'])
      expect((await app.get(url, BROWSER)).headers['x-frame-options']).toBe('DENY');
  });

  test('in HTTP/2, a decorated route sends the whole of a large page', async () => {
    const page = 'x'.repeat(500_000);
    const options = { root: folder({ 'index.html': page }), site: true, decorators: [config()] };
    const app = await startApp('fastify', options, { http: new FastifyAdapter({ http2: true }) });
    const session = connect(app.origin);
    try {
      expect(await text(session.request({ ':path': '/' }))).toHaveLength(page.length);
    } finally {
      session.destroy();
    }
  });
});
