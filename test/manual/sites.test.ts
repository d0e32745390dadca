import { join, relative } from 'node:path';
import { Module } from '@nestjs/common';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { ADAPTERS, startApp } from '../support/app.js';
import { folder, PROJECT } from '../support/files.js';
import { exampleUnder, typeErrorsUnder, workIn } from '../support/manual.js';
import { BROWSER } from '../support/sites.js';
import { optionsUnder } from './options-under.js';

const PAGE = 'docs/sites.md';

afterEach(() => void vi.unstubAllEnvs());

describe.each(ADAPTERS)('on %s', (adapter) => {
  function start(heading, given?) {
    workIn(folder({ 'client/dist/index.html': '<p>app' }));
    return startApp(adapter, undefined, {
      imports: [exampleUnder(PAGE, heading, given)('src/app.module').AppModule],
    });
  }

  test('the first example serves deep links', async () => {
    const site = await start('Serving a single-page app or a static site');
    expect((await site.get('/users/7', BROWSER)).text).toBe('<p>app');
  });

  test('the settings are in the page', async () => {
    vi.stubEnv('API_URL', '/api');
    workIn(folder({ 'client/dist/index.html': '<p>app' }));
    const site = await startApp(adapter, optionsUnder(PAGE, 'Run-time settings')[0]);
    expect((await site.get('/')).text).toContain('id="config">{"apiUrl":"/api"}<');
  });

  test.each([
    ['Several apps in one build', 'client/dist/admin/index.html'],
    ['Under a path, and several sites', 'admin/dist/index.html'],
  ])("%s: a deep link gets the admin's page", async (heading, page) => {
    workIn(folder({ 'client/dist/index.html': '<p>app', [page]: '<p>admin' }));
    const site = await startApp(adapter, optionsUnder(PAGE, heading)[0]);
    expect((await site.get('/admin/users/3', BROWSER)).text).toBe('<p>admin');
  });

  test('a page function redirects, and no cache keeps the redirect', async () => {
    const { site } = exampleUnder(PAGE, 'A redirect')('src/site');
    const root = folder({ 'index.html': '<p>app', 'fr/index.html': '<p>fr' });
    const app = await startApp(adapter, { root, site });
    expect(await app.get('/', { 'accept-language': 'fr-CH' })).toMatchObject({
      status: 302,
      headers: { location: '/fr/', 'cache-control': 'no-store' },
    });
    expect((await app.get('/')).headers.location).toBe('/de/');
    expect([(await app.get('/fr/')).text, app.errors]).toEqual(['<p>fr', []]);
  });

  test('each tenant gets its page, and an unknown host a 404', async () => {
    class TenantsService {
      findByHost = async (host) => host === 'a.test' && { name: 'A', settings: { plan: 1 } };
    }
    @Module({ providers: [TenantsService], exports: [TenantsService] })
    class TenantsModule {}
    const site = await start('Deciding for each request', {
      'src/tenants': { TenantsModule, TenantsService },
    });
    expect((await site.get('/', { host: 'a.test' })).text).toMatch(/<title>A<.*\{"plan":1\}/);
    expect((await site.get('/', { host: 'b.test' })).status).toBe(404);
  });

  test("a link's preview has its tags", async () => {
    class AlbumsService {
      find = async (id) => ({ name: `Album ${id}`, cover: '/cover.png' });
    }
    const example = exampleUnder(PAGE, "A link's preview", { 'src/albums.service': { AlbumsService } });
    const site = await startApp(
      adapter,
      { root: folder({ 'index.html': '<p>app' }), site: true },
      { controllers: [example('src/share.controller').ShareController], providers: [AlbumsService] },
    );
    expect((await site.get('/share/7')).text).toContain('<meta property="og:title" content="Album 7">');
  });
});

test.each(['A redirect', 'Content-Security-Policy'])(
  "%s: the function names Express's types with no cast",
  (heading) => {
    expect(typeErrorsUnder(PAGE, heading)).toEqual([]);
  },
);

test("a function names Fastify's types with no cast", () => {
  const code = `
    import type {} from '@fastify/helmet';
    import type { FastifyReply, FastifyRequest } from 'fastify';
    import type { SiteOptions } from 'nestjs-assets';

    export const site: SiteOptions = {
      async page(request: FastifyRequest, reply: FastifyReply) {
        reply.header('X-Tenant', request.hostname);
        return { title: request.hostname };
      },
      transform: (html, _request, reply: FastifyReply) => html.replaceAll('CSP_NONCE', reply.cspNonce.script),
    };`;
  const page = join(folder({ 'page.md': `# Types\n\`\`\`ts\n// src/site.ts\n${code}\n\`\`\`\n` }), 'page.md');
  expect(typeErrorsUnder(relative(PROJECT, page), 'Types')).toEqual([]);
});

test.each(['express', 'fastify'])(
  "on %s, a page function gets the adapter's request and response",
  async (adapter) => {
    function page(request, response) {
      response.header('X-Tenant', request.hostname);
      return { title: request.hostname };
    }
    const app = await startApp(adapter, { root: folder({ 'index.html': '<p>app' }), site: { page } });
    expect(await app.get('/', { host: 'a.test' })).toMatchObject({
      text: '<title>a.test</title><p>app',
      headers: { 'x-tenant': 'a.test' },
    });
  },
);
