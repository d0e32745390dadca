import { Module } from '@nestjs/common';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { ADAPTERS, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { exampleUnder, typeErrorsUnder, workIn } from '../support/manual.js';
import { BROWSER } from '../support/sites.js';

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
    expect((await (await start('Run-time settings')).get('/')).text).toContain(
      'id="config">{"apiUrl":"/api"}<',
    );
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

describe("a page function that names its adapter's request and response", () => {
  const EXAMPLE = ['docs/site-reference.md', "Naming the adapter's types"] as const;

  test('compiles with no cast', () => {
    expect(typeErrorsUnder(...EXAMPLE)).toEqual([]);
  });

  test.each(['express', 'fastify'])('runs on %s', async (adapter) => {
    const { site } = exampleUnder(...EXAMPLE)(`src/${adapter}-site`);
    const app = await startApp(adapter, { root: folder({ 'index.html': '<p>app' }), site });
    expect(await app.get('/', { host: 'a.test' })).toMatchObject({
      text: '<title>a.test</title><p>app',
      headers: { 'x-tenant': 'a.test' },
    });
  });
});
