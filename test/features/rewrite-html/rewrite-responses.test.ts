import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { text as readText } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import fastifyEtag from '@fastify/etag';
import { Header, StreamableFile } from '@nestjs/common';
import compression from 'compression';
import { describe, expect, test } from 'vitest';
import { AssetsModule } from '../../../src/index.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { digest, folder } from '../../support/files.js';
import { route, useEjs, view } from '../../support/routes.js';

const PAGE = `<link href="/assets/a.css">é${' padding'.repeat(300)}`;
const rewritten = (css = 'x') => PAGE.replace('a.css', `a.${digest(css, 8)}.css`);
const asHtml = Header('Content-Type', 'text/html; charset=utf-8');
const rawOf = (response) => (response.hijack?.(), response.raw ?? response);

describe.each(ADAPTERS)('rewriteHtml on %s', (adapter) => {
  const serve = (extras, css = 'x') =>
    startApp(adapter, { root: folder({ 'a.css': css, 'page.html': PAGE }), rewriteHtml: true }, extras);
  const controllers = () => [
    view('view', 'page.ejs'),
    route('text', () => PAGE, asHtml),
    route('bytes', (_request, response) => response.type('text/html').send(Buffer.from(PAGE))),
    route('file', () => new StreamableFile(Buffer.from(PAGE), { type: 'text/html' })),
    route('raw', (_request, response) =>
      rawOf(response)
        .writeHead(200, { 'Content-Type': 'text/html', 'Content-Length': Buffer.byteLength(PAGE) })
        .end(PAGE),
    ),
    route('ended', (_request, response) =>
      rawOf(response)
        .setHeader('Content-Type', 'text/html')
        .setHeader('Content-Length', Buffer.byteLength(PAGE))
        .end(PAGE),
    ),
  ];
  const PATHS = ['/view', '/text', '/bytes', '/file', '/raw', '/ended'];

  test('a page is rewritten however it is sent, with a right length', async () => {
    const site = await serve({
      controllers: controllers(),
      setup: (app) => useEjs(app, folder({ 'page.ejs': PAGE })),
    });
    for (const path of PATHS) {
      const { text, body, headers } = await site.get(path);
      expect(text, path).toBe(rewritten());
      expect([String(body.length), undefined]).toContain(headers['content-length']);
      expect([String(body.length), undefined]).toContain(
        (await site.get(path, {}, 'HEAD')).headers['content-length'],
      );
    }
    expect((await site.get('/view')).headers['content-length']).toBeDefined();
  });

  test.each(adapter !== 'fastify' ? ['in main', 'in a module'] : ['in main'])(
    'also behind compression set up %s',
    async (where) => {
      const site = await serve({
        controllers: controllers(),
        configure: (consumer) => where === 'in a module' && consumer.apply(compression()).forRoutes('{*all}'),
        async setup(app) {
          if (where === 'in main')
            await (adapter !== 'fastify' ? app.use(compression()) : app.register(fastifyCompress));
          await useEjs(app, folder({ 'page.ejs': PAGE }));
        },
      });
      for (const path of PATHS)
        expect(await (await fetch(site.origin + path)).text(), path).toBe(rewritten());
      expect(gunzipSync((await site.get('/view', { 'accept-encoding': 'gzip' })).body).toString()).toBe(
        rewritten(),
      );
    },
  );

  // NodeAdapter makes no ETags.
  if (adapter !== 'node')
    test("a page's ETag follows the build", async () => {
      const extras = {
        controllers: controllers(),
        setup: (app) => adapter === 'fastify' && app.register(fastifyEtag),
      };
      const [before, after] = [await serve(extras, 'one'), await serve(extras, 'two')];
      const cached = { 'if-none-match': (await before.get('/text')).headers.etag };
      expect((await before.get('/text', cached)).status).toBe(304);
      expect(await after.get('/text', cached)).toMatchObject({ status: 200, text: rewritten('two') });
    });

  test('a streamed page stays streamed, though cut inside a URL and a character', async () => {
    const source = new PassThrough();
    const site = await serve({
      controllers: [route('page', () => new StreamableFile(source, { type: 'text/html' }))],
    });
    const bytes = Buffer.from(PAGE);
    source.write(`<h1>first</h1>${PAGE.slice(0, 20)}`);
    const response = await site.open('/page');
    await once(response, 'readable');
    expect(response.read().toString()).toBe('<h1>first</h1>');
    const insideCharacter = bytes.indexOf('é') + 1;
    source.write(bytes.subarray(20, insideCharacter));
    source.end(bytes.subarray(insideCharacter));
    expect(await readText(response)).toBe(rewritten());
  });

  test('other types, events, encoded bodies and the assets themselves pass untouched', async () => {
    const site = await serve({
      controllers: [
        route('json', () => ({ PAGE })),
        route('events', (_request, response) =>
          rawOf(response).writeHead(200, { 'Content-Type': 'text/event-stream' }).write(`data: ${PAGE}`),
        ),
        route('packed', (_request, response) =>
          response
            .type('text/html')
            .header('Content-Encoding', 'gzip')
            .send(gzipSync(PAGE, { level: 0 })),
        ),
      ],
    });
    expect(JSON.parse((await site.get('/json')).text)).toEqual({ PAGE });
    expect(String((await once(await site.open('/events'), 'data'))[0])).toBe(`data: ${PAGE}`);
    expect((await site.get('/packed')).body).toEqual(gzipSync(PAGE, { level: 0 }));
    expect((await site.get(site.assets.url('page.html'))).text).toBe(PAGE);
  });

  test('two registrations each rewrite their own URLs', async () => {
    const other = AssetsModule.forRoot({
      name: 'other',
      baseUrl: '/other',
      root: folder({ 'b.js': 'b' }),
      rewriteHtml: true,
    });
    const site = await serve({
      imports: [other],
      controllers: [route('page', () => `${PAGE}<a href="/other/b.js">`, asHtml)],
    });
    expect((await site.get('/page')).text).toBe(`${rewritten()}<a href="/other/b.${digest('b', 8)}.js">`);
  });
});

test.each(ADAPTERS.filter((name) => name !== 'fastify'))(
  'on %s, a page from a static folder is rewritten behind compression',
  async (adapter) => {
    const setup = (app) => app.use(compression()).useStaticAssets(folder({ 'index.html': PAGE }));
    const site = await startApp(adapter, { root: folder({ 'a.css': 'x' }), rewriteHtml: true }, { setup });
    const response = await fetch(site.origin);
    expect([
      await response.text(),
      response.headers.get('etag'),
      response.headers.get('last-modified'),
    ]).toEqual([rewritten(), null, null]);
  },
);
