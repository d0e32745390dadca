import { createServer } from 'node:http';
import { join } from 'node:path';
import { UseGuards } from '@nestjs/common';
import compression from 'compression';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { AssetsModule } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { build, folder, folderForVite, write } from '../../support/files.js';
import { freePort } from '../../support/programs.js';
import { route } from '../../support/routes.js';
import { socketPathOf, upgrade, viteConfig, viteProject } from '../../support/vite-project.js';

const PAGE = { accept: 'text/html' };
const SOURCE = {
  'vite.config.mjs': viteConfig(),
  'index.html': '<head></head>front <script type="module" src="/src/main.ts"></script>',
  'src/main.ts': 'export const answer: number = 42;',
};
const siteIn = (dir, more = {}) => ({ root: join(dir, 'dist'), site: true, viteDevServer: true, ...more });

/** Starts an app, and also keeps what it logs below the level of a warning. */
async function startLogged(options) {
  const said = { log: [] as string[], warn: [] as string[] };
  const logger = { log: (text) => said.log.push(text), warn: (text) => said.warn.push(text), error() {} };
  return Object.assign(await startApp('express', options, { setup: (app) => app.useLogger(logger) }), {
    said,
  });
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  test('a site keeps its rules, with the source in place of the build', async () => {
    const port = await freePort();
    const dir = viteProject({
      ...SOURCE,
      // As a project has it that used to run Vite beside the app.
      'vite.config.mjs': viteConfig(`server: { proxy: { '/deep': 'http://127.0.0.1:${port}' } }`),
      'about.html': '<head></head>about <script type="module">console.log("inline")</script>',
      'docs/index.html': 'docs',
      'public/robots.txt': 'robots',
      'public/plain.html': 'plain front',
      'api/client.ts': 'export {};',
      'dist/index.html': 'built',
    });
    const site = {
      exclude: ['/graphql'],
      transform: (html, { headers }) => html.replace('front', headers['x-name'] ?? 'nobody'),
    };
    const { get, warnings, errors } = await startApp(
      adapter,
      siteIn(dir, { site, headers: { 'X-Own': 'yes' }, autoReload: true, bypassFramework: true }),
      {
        port,
        controllers: [route('users', () => 'users'), route('health', () => 'healthy')],
        setup: (app) => app.setGlobalPrefix('api', { exclude: ['health'] }),
      },
    );

    for (const path of ['/', '/index.html', '/deep/link', '/@someone']) {
      const { status, text, headers } = await get(path, { ...PAGE, 'x-name': 'Visitor' });
      expect([path, status, headers['cache-control'], headers['x-own']]).toEqual([
        path,
        200,
        'private, no-cache',
        'yes',
      ]);
      expect(text).toMatch(/src="\/@vite\/client"[^]*Visitor/);
    }
    const inline = /src="([^"]*html-proxy[^"]*)"/.exec((await get('/about.html', PAGE)).text)![1];
    expect((await get(inline)).text).toContain('console.log("inline")');
    expect((await get('/docs?a=1', PAGE)).headers.location).toBe('/docs/?a=1');
    expect((await get('/plain.html', PAGE)).text).toBe('plain nobody');
    expect((await get('/robots.txt')).text).toBe('robots');
    const script = await get('/src/main.ts');
    expect([script.text.split('\n')[0], script.headers['x-own']]).toEqual([
      'export const answer = 42;',
      'yes',
    ]);
    expect((await get('/api/client.ts')).status).toBe(200);
    expect((await get('/src/main.ts', {}, 'POST')).status).toBe(405);

    expect([(await get('/api/users', PAGE)).text, (await get('/health', PAGE)).text]).toEqual([
      'users',
      'healthy',
    ]);
    for (const path of ['/api/none', '/graphql/none'])
      expect(await get(path, PAGE)).toMatchObject({
        status: 404,
        text: expect.stringContaining(`Cannot GET ${path}`),
      });
    const missing = await get('/src/none.ts');
    expect([missing.status, missing.headers['cache-control']]).toEqual([404, 'no-store']);

    write(dir, { 'public/404.html': 'lost' });
    expect(await get('/deep/link', PAGE)).toMatchObject({ status: 404, text: 'lost' });
    expect([warnings, errors]).toEqual([[], []]);
  });

  test("a guard covers the source, and so do Vite's own checks of hosts and files", async () => {
    // It lies beside the project, so a path that starts with "/.." reaches it.
    const outside = folderForVite({ 'other.js': 'secret', 'other.html': 'secret' });
    const dir = viteProject({
      ...SOURCE,
      'vite.config.mjs': viteConfig("server: { https: {}, fs: { deny: ['.env', '**/draft.html'] } }"),
      '.env': 'KEY=secret',
      'draft.html': 'secret',
    });
    const guard = { canActivate: (context) => context.switchToHttp().getRequest().headers.key === 'k' };
    const { get, warnings } = await startApp(adapter, siteIn(dir, { decorators: [UseGuards(guard)] }), {
      setup: (app) => adapter === 'express' && app.use(compression({ threshold: 0 })),
    });
    for (const path of ['/', '/deep', '/src/main.ts', '/@vite/client']) {
      const asked = [{}, { key: 'k', 'accept-encoding': 'gzip' }, { key: 'k', host: 'other.example' }];
      const replies = await Promise.all(asked.map((headers) => get(path, headers)));
      expect([path, ...replies.map(({ status }) => status)]).toEqual([path, 403, 200, 403]);
    }
    const above = `/..%2F${outside.split('/').at(-1)}`;
    for (const path of [
      '/.env',
      '/draft.html',
      '/draft',
      `/@fs${outside}/other.js`,
      `${above}/other.html`,
      `${above}/other`,
      '/%00.html',
    ])
      expect((await get(path, { key: 'k' })).text).not.toContain('secret');
    expect(warnings).toEqual([expect.stringContaining('allowedHosts: ["other.example"]')]);
  });

  test("the source goes before a catch-all, and Vite's WebSocket before a gateway", async () => {
    const { app, port, get } = await startApp(adapter, siteIn(viteProject(SOURCE)), {
      controllers: [route(adapter === 'fastify' ? '*' : '{*all}', () => 'caught')],
    });
    expect((await get('/deep', PAGE)).text).toBe('caught');
    for (const path of ['/src/main.ts', '/@vite/client']) expect((await get(path)).text).toContain('export');

    expect(await upgrade(port, '/')).toEqual([400, undefined]);
    app
      .getHttpServer()
      .prependListener('upgrade', (_request, socket) =>
        socket.end('HTTP/1.1 101 OK\r\nConnection: Upgrade\r\nUpgrade: websocket\r\nX-From: gateway\r\n\r\n'),
      );
    const hmr = { 'sec-websocket-protocol': 'vite-hmr' };
    expect(await upgrade(port, '/')).toEqual([101, 'gateway']);
    expect(await upgrade(port, await socketPathOf({ get }, '/'), hmr)).toEqual([101, 'vite-hmr']);
    expect(await upgrade(port, '/', { ...hmr, origin: 'http://other.example' })).toEqual([400, undefined]);
  });
});

test.each([
  [{}, '/assets/', '/assets/', '/assets/'],
  [{ baseUrl: 'https://cdn.example.com/static' }, 'https://cdn.example.com/static/', '/static/', '/static/'],
  [{ baseUrl: '/shop/assets', routePath: '/assets' }, '/shop/assets/', '/shop/assets/', '/assets/'],
])("with %j, URLs are on the page's origin", async (options, base, inPages, atApp) => {
  const dir = viteProject({
    ...SOURCE,
    'src/entry.ts': "import './main.ts';",
    'vite.config.mjs': `export default ({ command }) => ({ logLevel: 'silent', cacheDir: '.cache', base: command === 'build' ? '${base}' : '/' });`,
  });
  const manifestPath = join(dir, 'build/.vite/manifest.json');
  const { assets, get, port, said } = await startLogged({ manifestPath, viteDevServer: true, ...options });
  expect(assets.tags('src/entry.ts').split('\n')).toEqual([
    `<script type="module" src="${inPages}@vite/client"></script>`,
    `<link rel="stylesheet" href="${inPages}src/entry.ts?imported-styles">`,
    `<script type="module" src="${inPages}src/entry.ts"></script>`,
  ]);
  expect((await get(`${atApp}src/entry.ts`)).text).toContain(`"${inPages}src/main.ts"`);
  expect([(await get('/src/entry.ts')).status, (await get(`${atApp}index.html`)).status]).toEqual([404, 404]);
  expect(
    await upgrade(port, await socketPathOf({ get }, atApp), { 'sec-websocket-protocol': 'vite-hmr' }),
  ).toEqual([101, 'vite-hmr']);
  expect(said.warn).toEqual([]);
  expect(said.log).toContainEqual(
    expect.stringMatching(/"viteDevServer" is on\. Vite runs in this app .*vite\.config\.mjs/),
  );
});

test.each([
  ['a site', '', { site: true }],
  ['views', '/assets', { site: undefined }],
])("in %s, an ignored file is not sent by any of Vite's names for it", async (_kind, base, more) => {
  const hidden = ['src/hidden.ts', 'src/old.js.map', 'drafts/a.txt', 'drafts/b.html', 'public/drafts/c.txt'];
  const dir = viteProject({
    ...SOURCE,
    ...Object.fromEntries(hidden.map((path) => [path, 'export default "secret";'])),
    'public/drafts/open.txt': 'open',
  });
  const ignore = ['src/hidden.ts', 'src/old.js.map', 'drafts', '!drafts/open.txt'];
  const { get, warnings } = await startApp('express', siteIn(dir, { ignore, ...more }));
  for (const name of [...hidden, 'drafts/c.txt']) {
    for (const path of [`/${name}`, `/${name}?raw`, `/${name}.map`, `/@fs${dir}/${name}`])
      expect([path, (await get(base + path)).status]).toEqual([path, 404]);
    for (const path of [`/${name}`, `${dir}/${name}`, `/@fs${dir}/${name}`, `/@id/${dir}/${name}`])
      for (const spelled of [
        path,
        `${path}/`,
        `${path}?import&raw`,
        path.replace(/\.\w+$/, ''),
        path.replace(/ts$/, 'js'),
      ])
        expect([spelled, (await get(base + spelled)).text]).not.toContainEqual(
          expect.stringContaining('secret'),
        );
  }
  expect((await get(`${base}/drafts/open.txt`)).text).toBe('open');
  expect((await get(`${base}/src/main.ts`)).status).toBe(200);
  await get(`${base}/src/hidden.ts`, { 'sec-fetch-dest': 'script' });
  expect(warnings.filter((text) => text.includes('"ignore"'))).toEqual([
    expect.stringContaining('A page loads src/hidden.ts'),
  ]);
});

test.each(['dist', 'public/build'])(
  "the last build in %s is not sent by any of Vite's names for it",
  async (outDir) => {
    const built = ['admin/users.html', 'admin/data.json', 'admin/app.js'].map((name) => `${outDir}/${name}`);
    const dir = viteProject({
      ...SOURCE,
      'vite.config.mjs': viteConfig(`build: { outDir: '${outDir}' }`),
      ...Object.fromEntries(built.map((path) => [path, '"secret"'])),
    });
    const { get } = await startApp('express', siteIn(dir));
    for (const name of built)
      for (const path of [
        `/${name}`,
        `/${name.replace('public/', '')}`,
        `${dir}/${name}`,
        `/@fs${dir}/${name}`,
      ])
        for (const spelled of [path, `${path}?import&raw`, path.replace(/\.\w+$/, '')])
          expect((await get(spelled, { accept: 'text/html,*/*' })).text, spelled).not.toContain('secret');
    expect((await get('/src/main.ts')).status).toBe(200);
  },
);

test('an SVG is inlined from the source, as it is at each render', async () => {
  const dir = viteProject({ ...SOURCE, 'src/logo.svg': '<svg>1</svg>' });
  const { assets } = await startApp('express', { root: join(dir, 'build'), viteDevServer: true });
  expect(assets.inline('src/logo.svg', { class: 'a' })).toBe('<svg class="a">1</svg>');
  write(dir, { 'src/logo.svg': '<svg>2</svg>' });
  expect(assets.inline('src/logo.svg')).toBe('<svg>2</svg>');
  expect(() => assets.inline('src/none.svg')).toThrow(/Unknown asset "src\/none.svg"/);
});

test('two sites in one package each keep their own dependencies', async () => {
  const names = ['shop', 'admin'];
  const dir = folder({ 'package.json': {} });
  for (const name of names) {
    write(dir, {
      [`node_modules/for-${name}/index.js`]: `exports.name = 'needed by ${name}';`,
      [`${name}/vite.config.mjs`]: `export default { logLevel: 'silent', base: '/${name}/', optimizeDeps: { include: ['for-${name}'] } };`,
      [`${name}/index.html`]: name,
      [`${name}/main.js`]: `import 'for-${name}';`,
    });
  }
  const imports = names.map((name) =>
    AssetsModule.forRoot(siteIn(join(dir, name), { name, baseUrl: `/${name}` })),
  );
  const { get } = await startApp('express', undefined, { imports });
  // The later to start would overwrite the other's, so it must have finished.
  for (const name of names.toReversed()) {
    const dependency = /import "([^"]+)"/.exec((await get(`/${name}/main.js`)).text)![1];
    expect((await get(dependency)).text).toContain(`needed by ${name}`);
  }
});

test('the root is found with no config, and from a config in another folder', async () => {
  const bare = viteProject({
    'client/index.html': 'source',
    'client/dist/index.html': 'built',
    'client/package.json': {},
  });
  const named = viteProject({ 'config/web.mjs': viteConfig("root: '../web'"), 'web/index.html': 'source' });
  for (const options of [
    siteIn(join(bare, 'client')),
    siteIn(named, { viteDevServer: { configFile: join(named, 'config/web.mjs') } }),
  ]) {
    const { get, close } = await startApp('express', options);
    expect((await get('/')).text).toMatch(/@vite\/client[^]*source/);
    await close();
  }
});

test('the boot warns of a base that would break the build, and of a site with no page', async () => {
  const { warnings } = await startApp(
    'express',
    siteIn(viteProject({ 'vite.config.mjs': viteConfig() }), { baseUrl: '/admin' }),
  );
  expect(warnings).toEqual([
    expect.stringMatching(/Vite's base is "\/".* Set base: '\/admin\/'/),
    expect.stringMatching(/Vite's root, has no page index\.html/),
  ]);
});

test('a config that is broken or missing stops the boot, by its name', async () => {
  const dir = viteProject({ 'vite.config.mjs': "throw new Error('out of order');" });
  const quiet = vi.spyOn(console, 'error').mockImplementation(() => undefined);
  onTestFinished(() => quiet.mockRestore());
  await expect(startApp('express', siteIn(dir))).rejects.toThrow(
    /vite\.config\.mjs: Vite did not start\. out of order/,
  );
  await expect(startApp('express', { viteDevServer: { configFile: 'none.mjs' } })).rejects.toThrow(
    /none\.mjs: there is no such file/,
  );
});

test.each([
  [{ url: undefined }, /"viteDevServer.url" must be a URL/],
  [{ react: true }, /"viteDevServer.url" must be a URL/],
  [{ url: 'http://127.0.0.1:1', configFile: 'a.mjs' }, /Remove one of the two/],
  ['true', /must be true, false, { configFile } or { url, react }/],
  [true, /runs Vite on the route of a Nest app, and here there is none/],
])('viteDevServer: %j is refused where there is no app', async (viteDevServer, message) => {
  await expect(load({ viteDevServer })).rejects.toThrow(message);
});

test('viteDevServer: false is production', async () => {
  const { assets, get, said } = await startLogged({ ...build({ 'a.js': 'a' }), viteDevServer: false });
  expect((await get(assets.url('a.js'))).headers['cache-control']).toContain('immutable');
  expect([...said.log, ...said.warn].join()).not.toContain('viteDevServer');
});

test('with a url, the boot says so, and warns only if nothing answers there', async () => {
  const port = await freePort();
  const options = { viteDevServer: { url: `http://127.0.0.1:${port}/assets/` } };
  const alone = await startLogged(options);
  expect(alone.said.warn).toEqual([
    expect.stringContaining(`Nothing answers at ${options.viteDevServer.url}`),
  ]);

  const other = createServer().listen(port, '127.0.0.1');
  onTestFinished(() => void other.close());
  const { said } = await startLogged(options);
  expect(said.warn).toEqual([]);
  expect(said.log).toContainEqual(
    `"viteDevServer" is on. URLs and tags point at Vite, at ${options.viteDevServer.url}.`,
  );
});
