import { createHash } from 'node:crypto';
import { join } from 'node:path';
import zlib from 'node:zlib';
import { Controller, Get, UseGuards } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { assetOf, AssetsController, AssetsModule, DirectoryStore, RenderPage } from '../../src/index.js';
import { ADAPTERS, load, startApp } from '../support/app.js';
import { digest, folder } from '../support/files.js';
import { inProject, pkg } from '../support/packages.js';
import { route } from '../support/routes.js';
import { BROWSER, spa, viteHash } from '../support/sites.js';
import { spellingsOf, visitor } from '../support/spellings.js';
import { viteConfig, viteProject } from '../support/vite-project.js';

const requestOf = (context) => context.switchToHttp().getRequest();
/** Refuses the one name that the request's header `x-refuse` gives, so that one app can try many names. */
const byName = {
  canActivate(context) {
    const request = requestOf(context);
    return assetOf(request)!.name !== decodeURIComponent(request.headers['x-refuse'] ?? '%00');
  },
};
const guarded = (options) => ({ ...options, decorators: [UseGuards(byName)] });

const markerOf = (name) => `secret${digest(name, 12)}`;
const contentOf = (name, release = 2) =>
  name.endsWith('.html')
    ? `<!doctype html><p>${markerOf(name)} ${release}</p>${' '.repeat(300)}`
    : `/*! ${markerOf(name)} ${release} ${'padding '.repeat(40)}*/`;

/** Each file, with siblings for every other one. */
const filesOf = (names, release = 2) =>
  Object.fromEntries(
    names.flatMap((name, at) => {
      const content = contentOf(name, release);
      const siblings = [
        [`${name}.gz`, zlib.gzipSync(content)],
        [`${name}.br`, zlib.brotliCompressSync(content)],
      ];
      return [[name, content], ...(at % 2 ? [] : siblings)];
    }),
  );

/** The body in every way that it can be read, since a sibling's own URL gives compressed bytes with no encoding. */
function readingsOf({ body }) {
  const readings = [String(body)];
  for (const unpack of [zlib.gunzipSync, zlib.brotliDecompressSync]) {
    try {
      readings.push(String(unpack(body)));
    } catch {
      // It is not in this encoding.
    }
  }
  // Vite puts a file's source into an inline source map.
  const inlineMap = /base64,([\w+/=]+)/.exec(readings[0])?.[1];
  return [...readings, Buffer.from(inlineMap ?? '', 'base64')].join();
}

const ASKINGS = [{}, { 'accept-encoding': 'gzip, br' }, { ...BROWSER, 'accept-encoding': 'gzip' }];

/**
 * The rule itself. Whichever of `urls` gives a file's bytes, refusing that file's name must refuse the URL. It returns
 * how many requests gave each file, so that a test can show that it reached them.
 */
async function expectEveryUrlRefused(site, names, urls) {
  const visit = visitor(site);
  const reached = Object.fromEntries(names.map((name) => [name, 0]));
  // All at once, since each miss waits for the archive's next listing.
  const askings = [...new Set(urls)].flatMap((url) => ASKINGS.map((headers) => ({ url, headers })));
  await Promise.all(
    askings.map(async ({ url, headers }) => {
      const text = readingsOf(await visit(url, headers));
      for (const name of names.filter((one) => text.includes(markerOf(one)))) {
        reached[name]++;
        const refused = await visit(url, { ...headers, 'x-refuse': encodeURIComponent(name.normalize()) });
        expect(refused.status, `${url} gives ${name}`).toBe(403);
      }
    }),
  );
  expect(Object.keys(reached).filter((name) => reached[name] === 0)).toEqual([]);
  return reached;
}

const withSuffixes = (url) => ['', '.gz', '.br'].map((suffix) => url + suffix);
const namesWith = (extensions) =>
  fc.uniqueArray(
    fc
      .tuple(
        fc.constantFrom('', 'admin/', 'a b/é/', 'e\u0301t/'),
        fc.constantFrom('app', 'logo@2x', 'lib.abcdef12', 'deadbeef', 'a.min', 'index'),
        fc.constantFrom(...extensions),
      )
      .map((parts) => parts.join('')),
    { minLength: 5, maxLength: 5 },
  );
const generated = (extensions, seed) => fc.sample(namesWith(extensions), { seed, numRuns: 2 });

describe.each(ADAPTERS)('on %s', (adapter) => {
  const seed = ADAPTERS.indexOf(adapter) + 1;

  test('in a plain folder, one name covers its hashed URLs, its siblings and its archived versions', async () => {
    for (const names of generated(['.js', '.css', '.js.map', '.txt'], seed)) {
      const archive = { store: new DirectoryStore(folder()) };
      const earlier = filesOf([...names, 'gone/old.js'].reverse(), 1);
      const old = await load({ root: folder(earlier), archive, ignore: ['!**/*.map'] });
      const files = filesOf(names);
      const site = await startApp(
        adapter,
        guarded({ root: folder(files), archive, compress: true, ignore: ['!**/*.map'] }),
      );
      const urls = [
        ...Object.keys(earlier).map((name) => old.url(name)),
        ...Object.keys(files).map((name) => site.assets.url(name)),
        ...names.flatMap((name) => withSuffixes(encodeURI(`/assets/${name}`))),
        ...spellingsOf(`/assets/${names[0]}`),
        ...spellingsOf(decodeURI(old.url(names[1]))),
      ];
      await expectEveryUrlRefused(site, [...names, 'gone/old.js'], urls);
    }
  });

  test("in a manifest's build, one name covers each version query and the siblings", async () => {
    for (const names of generated(['.js', '.css'], seed)) {
      const archive = { store: new DirectoryStore(folder()) };
      const buildOf = (release) => {
        const manifest = Object.fromEntries(
          names.map((name) => [name, `${name}?v=${viteHash(name + release)}`]),
        );
        const root = folder({ ...filesOf(names, release), 'manifest.json': manifest });
        return { manifestPath: join(root, 'manifest.json'), archive };
      };
      const old = await load(buildOf(1));
      const site = await startApp(adapter, guarded(buildOf(2)));
      const urls = names.flatMap((name) => [
        old.url(name),
        site.assets.url(name),
        ...withSuffixes(encodeURI(`/assets/${name}`)),
      ]);
      await expectEveryUrlRefused(site, names, [...urls, ...spellingsOf(`/assets/${names[0]}`)]);
    }
  });

  test('in a site, a page has the name of its HTML file, however it was chosen', async () => {
    for (const generatedNames of generated(['.html'], seed)) {
      const chunk = `assets/admin-${viteHash(1)}.js`;
      const archive = { store: new DirectoryStore(folder()) };
      await load({ root: spa(1, { [chunk]: contentOf(chunk) }).root, site: true, archive });
      const names = [...new Set(['index.html', 'post/[id].html', ...generatedNames])];
      const site = await startApp(adapter, guarded({ root: folder(filesOf(names)), site: true, archive }));
      const urls = names.flatMap((name) => {
        const short = `/${name}`.replace(/(?:index)?\.html$/, '');
        return [...withSuffixes(`/${name}`), short, `${short}/`, short.replace(/(.)\/$/, '$1')].map(
          encodeURI,
        );
      });
      // A browser's request for the old chunk would get the fallback page, if the archive did not have the file.
      const others = ['/post/7', '/deep/link', `/${chunk}`, ...spellingsOf(`/${names[2]}`)];
      await expectEveryUrlRefused(site, [...names, chunk], [...urls, ...others]);
    }
  });

  test("a package's file has one name, also in the hashed folder of an archived build", async () => {
    const archive = { store: new DirectoryStore(folder()) };
    const [script, wasm] = ['_npm/x/index.js', '_npm/x/a.wasm'];
    const optionsOf = (release) => {
      const code = `export default new URL('a.wasm', import.meta.url); ${contentOf(script, release)}`;
      const files = { 'index.js': code, 'a.wasm': contentOf(wasm, release) };
      return { root: inProject(pkg('x', { type: 'module' }, files)), packages: ['x'], archive };
    };
    const old = await load(optionsOf(1));
    const site = await startApp(adapter, guarded(optionsOf(2)));
    const urls = [old, site.assets].flatMap((assets) => [
      assets.url('x'),
      assets.url('x').replace(/[^/]+$/, 'a.wasm'),
    ]);
    expect(await expectEveryUrlRefused(site, [script, wasm], urls)).toEqual({ [script]: 6, [wasm]: 6 });
  });

  test("under Vite, a file has its source's path, whichever way Vite is asked for it", async () => {
    const names = ['index.html', 'admin/index.html', 'src/admin.ts', 'src/admin.css', 'notes.txt'];
    const root = viteProject({
      ...Object.fromEntries(names.slice(0, 4).map((name) => [name, contentOf(name)])),
      'public/notes.txt': contentOf('notes.txt'),
      'public/notes.txt.gz': zlib.gzipSync(contentOf('notes.txt')),
      'vite.config.mjs': viteConfig(),
    });
    const site = await startApp(adapter, guarded({ root, site: true, viteDevServer: true }));
    const paths = [...names, 'public/notes.txt', 'notes.txt.gz', 'src/admin', 'src/admin.js', 'admin/'];
    const urls = paths.flatMap((path) =>
      [`/${path}`, `/@fs${root}/${path}`, `/@id/${root}/${path}`, `${root}/${path}`].flatMap((url) =>
        ['', '?raw', '?import', '?direct', '?inline', '.map'].map((ending) => url + ending),
      ),
    );
    await expectEveryUrlRefused(site, names, urls);
  });

  test('a delta is refused with its file', async () => {
    const archive = { store: new DirectoryStore(folder()), deltas: true };
    const held = contentOf('app.js', 1);
    await load({ root: folder({ 'app.js': held }), archive: { store: archive.store } });
    const site = await startApp(
      adapter,
      guarded({ root: folder({ 'app.js': contentOf('app.js') }), archive }),
    );
    const headers = {
      'accept-encoding': 'dcb, dcz',
      'available-dictionary': `:${createHash('sha256').update(held).digest('base64')}:`,
    };
    const allowed = await site.get(site.assets.url('app.js'), headers);
    // Node 20 makes no deltas, and says so.
    expect(/^dc[bz]$/.test(allowed.headers['content-encoding'] ?? '')).toBe(site.warnings.length === 0);
    expect((await site.get(site.assets.url('app.js'), { ...headers, 'x-refuse': 'app.js' })).status).toBe(
      403,
    );
  });

  test('it describes a file, a page and a miss, in middleware, a guard and transform', async () => {
    const seen: unknown[] = [];
    const note = (request) => seen.push(assetOf(request)) > 0;
    const transform = (html, request) => (note(request), html);
    const site = await startApp(adapter, undefined, {
      imports: [
        AssetsModule.forRoot({ root: spa().root, site: { transform } }),
        AssetsModule.forRoot({ name: 'docs', baseUrl: '/docs', root: folder({ 'data.tar.gz': 'x' }) }),
      ],
      providers: [{ provide: APP_GUARD, useValue: { canActivate: (context) => note(requestOf(context)) } }],
      configure: (consumer) =>
        consumer.apply((request, _, next) => note(request) && next()).forRoutes(AssetsController),
    });
    for (const [url, times, expected] of [
      ['/orders/7', 3, { name: 'index.html', isPage: true, registration: undefined }],
      ['/robots.txt', 2, { name: 'robots.txt', isPage: false, registration: undefined }],
      ['/docs/data.tar.gz', 2, { name: 'data.tar.gz', isPage: false, registration: 'docs' }],
      ['/docs/a%20b.1f2e3d4c.js', 2, { name: 'a b.1f2e3d4c.js', isPage: false, registration: 'docs' }],
    ] as const) {
      await site.get(url, BROWSER);
      expect(seen.splice(0), url).toEqual(Array(times).fill(expected));
    }
  });

  test("a guard that refuses pages cannot be got round by a page's compressed copy", async () => {
    const html = '<!doctype html><title>Staff</title>';
    const root = folder({
      'index.html': html,
      'index.html.gz': zlib.gzipSync(html),
      'export.html.gz': zlib.gzipSync('x'),
    });
    const canActivate = (context) => !assetOf(requestOf(context))?.isPage;
    const providers = [{ provide: APP_GUARD, useValue: { canActivate } }];
    const site = await startApp(adapter, { root, site: true }, { providers });
    const paths = ['/index.html', '/index.html.gz', '/export.html.gz'];
    const statuses = await Promise.all(paths.map(async (path) => (await site.get(path)).status));
    expect(statuses).toEqual([403, 404, 200]);
  });

  test("it never has a value for a request that one of the app's routes answers", async () => {
    const inAppRoutes: unknown[] = [];
    const canActivate = (context) => {
      if (!(context.getClass().prototype instanceof AssetsController))
        inAppRoutes.push(assetOf(requestOf(context)));
      return true;
    };
    const answer = (request) => (inAppRoutes.push(assetOf(request)), 'app');
    const paths = ['/', '/about', '/en/about', '/assets/report', '/assets/x.js', '/robots.txt', '/a.pdf'];
    const catchAll = adapter === 'fastify' ? '*' : '*path';
    const archive = { store: new DirectoryStore(folder()) };
    const site = await startApp(
      adapter,
      { root: spa(1, { 'about.html': 'page' }).root, site: true, archive },
      {
        controllers: ['/', 'about', ':lang/about', 'assets/:id', catchAll].map((path) => route(path, answer)),
        providers: [{ provide: APP_GUARD, useValue: { canActivate } }],
        // On Express, this hands a request that the module has taken back to the app.
        configure: (consumer) =>
          consumer
            .apply((request, _, next) =>
              next(adapter === 'express' && request.headers.skip ? 'route' : undefined),
            )
            .forRoutes(AssetsController),
      },
    );
    for (const url of paths.flatMap(spellingsOf))
      for (const headers of [BROWSER, { skip: '1' }]) await site.get(url, headers);
    expect(inAppRoutes.length).toBeGreaterThan(100);
    expect(inAppRoutes.filter(Boolean)).toEqual([]);
  });

  test("with @RenderPage(), the route's guards see no asset, and transform sees the page", async () => {
    const seen: unknown[] = [];
    @Controller()
    class Share {
      @Get('share')
      @UseGuards({ canActivate: (context) => seen.push(assetOf(requestOf(context))) > 0 })
      @RenderPage()
      share() {}
    }
    const transform = (html, request) => (seen.push(assetOf(request)), html);
    const site = await startApp(adapter, { root: spa().root, site: { transform } }, { controllers: [Share] });
    await site.get('/share');
    expect(seen).toEqual([undefined, { name: 'index.html', isPage: true, registration: undefined }]);
  });

  test('middleware that changes the URL changes the name', async () => {
    const alias = (request, _, next) => ((request.url = '/assets/secret.js'), next());
    const site = await startApp(adapter, guarded({ root: folder({ 'a.js': 'a', 'secret.js': 'secret' }) }), {
      configure: (consumer) => consumer.apply(alias).forRoutes(AssetsController),
    });
    expect((await site.get('/assets/a.js', { 'x-refuse': 'a.js' })).text).toBe('secret');
    expect((await site.get('/assets/a.js', { 'x-refuse': 'secret.js' })).status).toBe(403);
  });
});

test("a guard refuses admin.html, where middleware for a regular expression covers only the page's redirect", async () => {
  const refuse = (_request, response) => response.status(401).end();
  const site = await startApp(
    'express',
    guarded({ root: spa(1, { 'admin.html': 'secret' }).root, site: true }),
    {
      setup: (app) => app.use(/^\/admin(\/|$)/, refuse),
    },
  );
  expect((await site.get('/admin')).status).toBe(401);
  expect((await site.get('/admin.html', { 'x-refuse': 'admin.html' })).status).toBe(403);
});

test('it gives nothing for what is not an HTTP request', () => {
  expect([undefined, {}, { raw: 'text' }].map((value: any) => assetOf(value))).toEqual(
    Array(3).fill(undefined),
  );
});
