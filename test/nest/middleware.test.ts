import { Controller, Get, Module, Post, RequestMethod, UnauthorizedException } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AssetsController, AssetsModule, RenderPage } from '../../src/index.js';
import { adapterFor, ADAPTERS, nestSince, startApp } from '../support/app.js';
import { get } from '../support/client.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';
import { BROWSER, spa } from '../support/sites.js';
import { spellingsOf, visitor } from '../support/spellings.js';

const SECRET = 'for members only';
const MEMBER = { ...BROWSER, 'x-member': 'yes' };

function members(request, response, next) {
  if (request.headers['x-member']) next();
  else response.writeHead(401).end();
}

const underPrefix = (options?) => (app) => void app.setGlobalPrefix('api', options);

async function statusesOf(app, paths, headers: object = BROWSER) {
  const statuses = await Promise.all(paths.map(async (path) => (await app.get(path, headers)).status));
  return Object.fromEntries(paths.map((path, at) => [path, statuses[at]]));
}

async function expectStatuses(app, expected, headers?) {
  expect(await statusesOf(app, Object.keys(expected), headers)).toEqual(expected);
}

describe.each(ADAPTERS)('%s', (adapter) => {
  // The Fastify adapter of Nest 12.0 cannot answer an exception from any middleware, with or without our module.
  const canThrow = adapter !== 'fastify' || !nestSince(12) || nestSince(12, 1);
  class MembersMiddleware {
    use(request, response, next) {
      if (canThrow && !request.headers['x-member']) throw new UnauthorizedException();
      members(request, response, next);
    }
  }

  describe('exclude() under a global prefix', () => {
    test.each([members, MembersMiddleware])('lets visitors load the login page (%o)', async (middleware) => {
      const { root, script } = spa(1, { 'admin.html': SECRET, 'reports/a.pdf': SECRET });
      const app = await startApp(
        adapter,
        { root, site: true },
        {
          setup: underPrefix(),
          controllers: [route('users', () => 'users')],
          configure: (consumer) => consumer.apply(middleware).exclude('/', 'assets/*path').forRoutes('*path'),
        },
      );
      await expectStatuses(app, {
        '/': 200,
        [script]: 200,
        '/admin': 401,
        '/admin.html': 401,
        '/reports/a.pdf': 401,
        '/api/users': 401,
      });
    });

    test('holds for its own middleware and its own method alone', async () => {
      const app = await startApp(
        adapter,
        { root: folder({ 'a.js': 'a', 'b.js': 'b', 'c.js': 'c' }) },
        {
          setup: underPrefix(),
          configure(consumer) {
            const forPost = { path: 'assets/c.js', method: RequestMethod.POST };
            consumer
              .apply(members)
              .exclude('assets/a.js', 'assets/b.js')
              .exclude(forPost)
              .forRoutes('assets/*path');
            consumer.apply(MembersMiddleware).forRoutes('assets/b.js');
          },
        },
      );
      await expectStatuses(app, { '/assets/a.js': 200, '/assets/b.js': 401, '/assets/c.js': 401 });
    });

    test("lifts nothing more from the app's own routes than it does without the module", async () => {
      const setUp = {
        setup: underPrefix({ exclude: ['users/me'] }),
        controllers: ['about', 'health', 'users/me'].map((path) => route(path, () => path)),
        configure: (consumer) =>
          consumer.apply(members).exclude(':lang/about', 'api/health', 'users/:id').forRoutes('*path'),
      };
      const paths = ['/api/about', '/api/health', '/users/me'];
      const without = await statusesOf(await startApp(adapter, undefined, setUp), paths);
      expect(without).toMatchObject({ '/api/about': 401, '/api/health': 401 });
      await expectStatuses(await startApp(adapter, { root: spa().root, site: true }, setUp), without);
    });

    test('holds in a testing module', async () => {
      @Module({ imports: [AssetsModule.forRoot({ root: folder({ 'a.js': 'a', 'b.js': 'b' }) })] })
      class AppModule {
        configure(consumer) {
          consumer.apply(members).exclude('assets/a.js').forRoutes('*path');
        }
      }
      const module = await Test.createTestingModule({ imports: [AppModule] }).compile();
      const app = module.createNestApplication(adapterFor(adapter), { forceCloseConnections: true });
      onTestFinished(() => app.close());
      await app.setGlobalPrefix('api').listen(0, '127.0.0.1');
      const { port } = app.getHttpServer().address();
      await expectStatuses({ get: (path) => get(port, path) }, { '/assets/a.js': 200, '/assets/b.js': 401 });
    });
  });

  test('exclude(AssetsController) gets one warning, and forRoutes(AssetsController) gets none', async () => {
    const warningsOf = async (configure) => {
      const imports = [
        AssetsModule.forRoot({ name: 'other', root: folder({ 'b.js': 'b' }), baseUrl: '/other' }),
      ];
      const app = await startApp(adapter, { root: folder({ 'a.js': 'a' }) }, { imports, configure });
      return app.warnings.filter((text) => text.includes('exclude(AssetsController) has no effect'));
    };
    const excludeTwice = (consumer) => {
      consumer.apply(members).exclude(AssetsController).forRoutes('*path');
      consumer.apply(MembersMiddleware).exclude(AssetsController).forRoutes('*path');
    };
    expect(await warningsOf(excludeTwice)).toHaveLength(1);
    expect(await warningsOf((consumer) => consumer.apply(members).forRoutes(AssetsController))).toEqual([]);
  });

  test.each([[undefined], [underPrefix()]])(
    'middleware for post/:id/edit covers post/[id]/edit.html (%#)',
    async (setup) => {
      const { root } = spa(1, { 'post/[id]/edit.html': SECRET, 'post/[id].html': 'post' });
      const app = await startApp(
        adapter,
        { root, site: true },
        { setup, configure: (consumer) => consumer.apply(members).forRoutes('post/:id/edit') },
      );
      await expectStatuses(app, { '/post/7/edit': 401, '/post/[id]/edit.html': 401, '/post/7': 200 });
      expect((await app.get('/post/7/edit', MEMBER)).text).toBe(SECRET);
    },
  );

  test("middleware for all methods of a path covers its page, beside the app's POST route there", async () => {
    @Controller()
    class AdminController {
      @Post('admin')
      save() {}

      @Get('about')
      about() {}
    }
    const app = await startApp(
      adapter,
      { root: spa(1, { 'admin.html': SECRET, 'about.html': 'about' }).root, site: true },
      {
        controllers: [AdminController],
        configure(consumer) {
          consumer.apply(members).forRoutes({ path: 'admin', method: RequestMethod.ALL });
          consumer.apply(members).forRoutes(AdminController);
        },
      },
    );
    await expectStatuses(app, { '/admin': 401, '/admin.html': 401, '/about': 401, '/about.html': 200 });
  });

  test("middleware whose path begins as one of the API's routes does covers the page too", async () => {
    const app = await startApp(
      adapter,
      { root: spa(1, { 'admin.html': SECRET }).root, site: true },
      {
        setup: underPrefix(),
        controllers: [route('admin/stats', () => 'stats')],
        configure: (consumer) => consumer.apply(members).forRoutes('admin'),
      },
    );
    await expectStatuses(app, { '/admin': 401, '/admin.html': 401 });
    expect(app.warnings).toEqual([]);
  });

  test.each([members, MembersMiddleware])(
    'a page that is refused without a wildcard @RenderPage() route is refused with it (%o)',
    async (middleware) => {
      const pages = { 'de/index.html': 'de', 'de/admin.html': SECRET, 'de/staff/index.html': SECRET };
      const options = { root: spa(1, pages).root, site: true };
      const configure = (consumer) => consumer.apply(middleware).forRoutes('de/admin', 'de/staff/*path');
      const wildcard = route(
        adapter === 'fastify' ? 'de/*' : 'de/*path',
        () => ({ lang: 'de' }),
        RenderPage(),
      );
      const without = visitor(await startApp(adapter, options, { configure }));
      const withRoute = visitor(await startApp(adapter, options, { configure, controllers: [wildcard] }));

      for (const target of ['/de/admin', '/de/admin.html', '/de/staff/', '/de/staff'].flatMap(spellingsOf)) {
        expect.soft((await without(target, BROWSER)).text, target).not.toContain(SECRET);
        expect.soft((await withRoute(target, BROWSER)).text, target).not.toContain(SECRET);
      }
      for (const target of ['/de/%61dmin', '/de/staff/'])
        expect((await withRoute(target, MEMBER)).text, target).toBe(`<html lang="de">${SECRET}`);
      expect((await withRoute('/de/users/7', BROWSER)).status).toBe(200);
    },
  );
});
