import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import {
  Catch,
  ForbiddenException,
  HttpException,
  Injectable,
  Module,
  NotFoundException,
  UseFilters,
} from '@nestjs/common';
import { parse } from 'parse5';
import { tap } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { assetOf, AssetsModule, RenderPage } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';
import { BROWSER, spa } from '../../support/sites.js';
import { viteConfig, viteProject } from '../../support/vite-project.js';

const share = route('share/:id', ({ params }) => ({ title: params.id }), RenderPage());

@Catch(HttpException)
class TeapotFilter {
  catch(exception, host) {
    host.switchToHttp().getResponse().status(418).send(`filtered ${exception.getStatus()}`);
  }
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each(['page', 'transform'])("a page's compressed copies do not get round site.%s", async (option) => {
    const html = '<!doctype html><title>Staff</title>';
    const root = folder({
      'index.html': html,
      'index.html.gz': gzipSync(html),
      'index.html.br': brotliCompressSync(html),
      'app.js': 'app',
      'app.js.gz': gzipSync('app'),
      'export.html.gz': gzipSync('a download'),
    });
    const refuse = () => Promise.reject(new ForbiddenException());
    const site = await startApp(adapter, { root, site: { [option]: refuse } });
    const paths = ['/index.html', '/index.html.gz', '/index.html.br', '/app.js.gz', '/export.html.gz'];
    const statuses = await Promise.all(paths.map(async (path) => (await site.get(path, BROWSER)).status));
    expect(statuses).toEqual([403, 404, 404, 200, 200]);
  });

  test('site.page runs for each page and for no file, with what @Req() and @Res() give', async () => {
    const { root, script } = spa();
    const calls: unknown[] = [];
    const own = route('own', (request, response) => response.send([request, response].map(kindOf).join()));
    const kindOf = (value) => `${value.constructor.name} ${typeof value.header}`;
    const page = async (request, response) => {
      calls.push([assetOf(request)?.name, [request, response].map(kindOf).join()]);
      response.header('X-Tenant', request.headers['x-tenant']);
      response.header('Set-Cookie', 'seen=1');
      return { title: 'Site', lang: request.headers['x-tenant'] };
    };
    const site = await startApp(adapter, { root, site: { page } }, { controllers: [own, share] });

    for (const [path, lang, title] of [
      ['/', 'de', 'Site'],
      ['/deep/link', 'fr', 'Site'],
      ['/share/7', 'it', '7'],
    ]) {
      const { text, headers } = await site.get(path, { ...BROWSER, 'x-tenant': lang });
      expect(text).toContain(`<html lang="${lang}"><title>${title}</title>`);
      expect(headers).toMatchObject({
        'x-tenant': lang,
        'cache-control': 'private, no-cache',
        'set-cookie': ['seen=1'],
      });
    }
    expect((await site.get(script)).status).toBe(200);
    expect(calls).toEqual(Array(3).fill(['index.html', (await site.get('/own')).text]));
  });

  test('its values stay text', async () => {
    const evil = '</title></script><script>alert(1)</script><!--"';
    const page = () => ({ title: evil, meta: { description: evil }, data: { config: evil } });
    const site = await startApp(adapter, { root: folder({ 'index.html': '<p>' }), site: { page } });
    const head = (parse((await site.get('/')).text) as any).childNodes[0].childNodes[0].childNodes;
    expect(head.map(({ tagName }) => tagName)).toEqual(['title', 'meta', 'script']);
    expect(JSON.parse(head[2].childNodes[0].value)).toBe(evil);
  });

  test('both functions can use a service from forRootAsync, and transform can set a header', async () => {
    @Injectable()
    class Tenants {
      nameOf = async (host) => `Tenant ${host.split(':')[0]}`;
    }
    @Module({ providers: [Tenants], exports: [Tenants] })
    class TenantsModule {}
    const module = AssetsModule.forRootAsync({
      imports: [TenantsModule],
      inject: [Tenants],
      useFactory: (tenants) => ({
        root: spa().root,
        site: {
          page: async ({ headers }) => ({ title: await tenants.nameOf(headers.host) }),
          async transform(html, _request, response) {
            response.header('Cache-Control', 'no-store');
            return html + (await tenants.nameOf('b'));
          },
        },
      }),
    });
    const site = await startApp(adapter, undefined, { imports: [module], controllers: [share] });
    const home = await site.get('/');
    expect(home.text).toMatch(/<title>Tenant 127.0.0.1<.*Tenant b$/);
    expect(home.headers['cache-control']).toBe('private, no-store');
    expect((await site.get('/share/7')).headers['cache-control']).toBe('no-store');
  });

  const APPS = Object.entries({
    'a plain app': () => ({}),
    'a global prefix': () => ({
      setup: (app) => void app.setGlobalPrefix('api', { exclude: ['share/:id'] }),
    }),
    'a guard': () => ({ setup: (app) => void app.useGlobalGuards({ canActivate: () => true }) }),
    'an interceptor': () => ({
      setup: (app) =>
        void app.useGlobalInterceptors({ intercept: (_context, next) => next.handle().pipe(tap()) }),
    }),
  });
  const refuse = () => {
    throw new NotFoundException('No such tenant');
  };

  describe.each(['page', 'transform'])('an HttpException from %s', (option) => {
    test.each(APPS)('is the reply in %s, and no cache keeps it', async (_name, appOf) => {
      const options = { root: spa().root, site: { [option]: refuse } };
      const site = await startApp(adapter, options, { ...appOf(), controllers: [share] });
      for (const path of ['/', '/index.html', '/deep/link', '/share/7']) {
        const { status, text, headers } = await site.get(path, BROWSER);
        expect([status, JSON.parse(text).message], path).toEqual([404, 'No such tenant']);
        if (path !== '/share/7') expect(headers['cache-control']).toBe('no-store');
      }
      expect([site.errors, site.warnings]).toEqual([[], []]);
    });

    test("goes to a global filter, and to one in the module's decorators", async () => {
      const options = {
        root: spa().root,
        site: { [option]: () => Promise.reject(new ForbiddenException()) },
      };
      const global = await startApp(adapter, options, {
        setup: (app) => app.useGlobalFilters(new TeapotFilter()),
      });
      const own = await startApp(adapter, { ...options, decorators: [UseFilters(new TeapotFilter())] });
      for (const site of [global, own])
        expect(await site.get('/')).toMatchObject({ status: 418, text: 'filtered 403' });
    });
  });

  test.each([
    [() => JSON.parse('{'), /"site.page" failed for index.html/],
    [() => ({ titel: 'A' }), /"site.page" failed.*"titel" is no part of a page. Did you mean "title"/],
  ])('any other failure gives a 500, and is logged (%#)', async (page, message) => {
    const site = await startApp(adapter, { root: spa().root, site: { page } });
    expect(await site.get('/')).toMatchObject({ status: 500, headers: { 'cache-control': 'no-store' } });
    expect(site.errors).toEqual([expect.stringMatching(message)]);
  });

  test('a function that redirects has the last word', async () => {
    const page = (_request, response) => void response.status(302).header('Location', '/login').send();
    const site = await startApp(adapter, { root: spa().root, site: { page } }, { controllers: [share] });
    for (const path of ['/', '/share/7'])
      expect(await site.get(path)).toMatchObject({ status: 302, text: '', headers: { location: '/login' } });
    expect(site.errors).toEqual([]);
  });

  test('under Vite, both functions work and may refuse', async () => {
    const dir = viteProject({ 'vite.config.mjs': viteConfig(), 'index.html': '<head></head>front' });
    const site = await startApp(adapter, {
      root: join(dir, 'dist'),
      viteDevServer: true,
      site: {
        page: ({ url }) => (url === '/gone' ? refuse() : { title: url }),
        transform: (html, _request, response) => (response.header('X-Seen', 'yes'), html),
      },
    });
    const { text, headers } = await site.get('/a/b', BROWSER);
    expect([text, headers['x-seen']]).toEqual([
      expect.stringMatching(/<title>\/a\/b<.*@vite\/client/s),
      'yes',
    ]);
    expect((await site.get('/gone', BROWSER)).status).toBe(404);
  });

  test("under Vite, with no build, a @RenderPage() route's parts go over those of site.page", async () => {
    const dir = viteProject({ 'vite.config.mjs': viteConfig(), 'index.html': '<head></head>front' });
    const page = (request) => ({ title: 'Site', meta: { file: assetOf(request)?.name } });
    const site = await startApp(
      adapter,
      { root: join(dir, 'dist'), optional: true, viteDevServer: true, site: { page } },
      { controllers: [share] },
    );
    const { text } = await site.get('/share/7', BROWSER);
    for (const part of ['<title>7<', '<meta name="file" content="index.html">', '@vite/client'])
      expect(text).toContain(part);
    expect(site.warnings).toEqual([]);
  });

  test('a missing file gets a 404 from a wildcard @RenderPage() route, and an id with a dot gets its page', async () => {
    const wildcard = route(
      adapter === 'fastify' ? 'de/*' : 'de{/*path}',
      () => ({ lang: 'de' }),
      RenderPage(),
    );
    const site = await startApp(
      adapter,
      { root: spa().root, site: true },
      { controllers: [wildcard, share] },
    );
    const statusOf = async (path, headers?) => (await site.get(path, { accept: '*/*', ...headers })).status;
    expect(await site.get('/de/chunk-47S74VJK.js')).toMatchObject({
      status: 404,
      headers: { 'cache-control': 'no-store' },
    });
    expect(await statusOf('/de/media/logo.svg?v=1')).toBe(404);
    expect(await statusOf('/share/main.js', { 'sec-fetch-dest': 'script' })).toBe(404);
    for (const path of ['/de/users/ada.lovelace', '/de/v1.2', '/share/vue.js'])
      expect(await statusOf(path), path).toBe(200);
    expect(await statusOf('/de/packages/vue.js', BROWSER)).toBe(200);
  });
});

test('page() calls the functions with a response that keeps no header', async () => {
  const page = ({ url }, response) => (response.header('X-A', '1'), { title: url });
  const assets = await load({ root: folder({ 'index.html': '<p>' }), site: { page } });
  expect(await assets.page({ lang: 'de' }, '/a')).toBe('<html lang="de"><title>/a</title><p>');
});

test("a link with no href leaves the page's own alone, and null is data", async () => {
  const html = '<link rel="canonical" href="/own">';
  const assets = await load({ root: folder({ 'index.html': html }), site: true });
  for (const href of [null, undefined])
    expect(await assets.page({ links: [{ rel: 'canonical', href }] })).toBe(html);
  expect(await assets.page({ data: { user: null, none: undefined } })).toBe(
    `<script type="application/json" id="user">null</script>${html}`,
  );
});
