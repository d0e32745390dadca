import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import react from '@vitejs/plugin-react';
import helmet from 'helmet';
import { createServer as createViteServer } from 'vite';
import { describe, expect, onTestFinished, test } from 'vitest';
import { DirectoryStore } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { CHROMIUM, openConnected, useBrowser } from '../support/browser.js';
import { buildWithVite, FONT, frontEnd } from '../support/bundlers.js';
import { build, folder, write } from '../support/files.js';
import { freePort } from '../support/programs.js';
import { useEjs, view } from '../support/routes.js';
import { viteProject } from '../support/vite-project.js';

/** Serves one EJS page at /deep/page, and notes each request. */
async function startSite(options, template, { before = (app) => app, port = 0 } = {}) {
  const asked: string[] = [];
  const dir = folder({
    'page.ejs': `<!doctype html><link rel="icon" href="data:,">${template}<h1>Title</h1>`,
  });
  const site = await startApp(
    'express',
    { ...options, helpers: { ejs: true } },
    {
      port,
      controllers: [view('deep/page', 'page.ejs')],
      setup(app) {
        app.use((request, _response, next) => (asked.push(request.url), next()));
        before(app);
        useEjs(app, dir);
      },
    },
  );
  return Object.assign(site, { asked, page: `${site.origin}/deep/page` });
}

const SECURITY_HEADERS = ['helmet', 'useSecurityHeaders'];
const secure = (app, name, options?) =>
  name === 'helmet' ? app.use(helmet(options)) : app.useSecurityHeaders(options);

const ran = (page) => page.evaluate(() => (window as any).ran);
const colour = (page) => page.evaluate(() => getComputedStyle(document.querySelector('h1')!).color);
const fonts = (page) =>
  page.evaluate(async () => [...(await document.fonts.ready)].map((font) => font.status));
const loadLazy = (page) => page.evaluate(() => (window as any).loadLazy());

describe.runIf(CHROMIUM)('in Chromium', () => {
  const newTab = useBrowser();

  test.each(SECURITY_HEADERS)('a Vite build runs under a strict nonce-based policy from %s', async (name) => {
    const value = randomUUID();
    const nonce = `'nonce-${value}'`;
    const directives = {
      defaultSrc: ["'none'"],
      scriptSrc: [nonce, "'strict-dynamic'"],
      styleSrc: [nonce],
      fontSrc: ["'self'"],
      imgSrc: ['data:'],
      workerSrc: ["'self'"],
    };
    const site = await startSite(
      await buildWithVite(frontEnd()),
      `<%- asset_tags('src/main.js', { nonce }) %>`,
      {
        before: (app) =>
          secure(app, name, {
            contentSecurityPolicy: { useDefaults: false, directives },
            originAgentCluster: false,
          }).setLocal('nonce', value),
      },
    );
    const { page, errors } = await newTab();
    await page.goto(site.page);
    await expect.poll(() => ran(page)).toEqual(['shared', 'main 1', 'worker 1']);
    await loadLazy(page);
    expect([(await ran(page)).at(-1), await colour(page), await fonts(page), errors]).toEqual([
      'lazy 1',
      'rgb(0, 128, 0)',
      ['loaded'],
      [],
    ]);
  });

  describe.each(SECURITY_HEADERS)('from a CDN with integrity, behind %s', (headers) => {
    async function startWithCdn(tamper = (_path, body) => body) {
      const port = await freePort();
      const baseUrl = `http://127.0.0.1:${port}/assets/`;
      const options = {
        ...(await buildWithVite(frontEnd({ worker: false }), { base: baseUrl })),
        baseUrl,
        integrity: true,
      };
      const alter = (request, response, next) => {
        const end = response.end.bind(response);
        response.end = (body) => end(tamper(request.url, body));
        next();
      };
      const cdn = await startSite(options, '', { port, before: (app) => secure(app, headers).use(alter) });
      const template = `<%- asset_import_map() %><%- asset_preload('src/font.woff2') %><%- asset_preload('main') %><%- asset_tags('main') %>`;
      return { cdn, site: await startSite({ ...options, serve: false }, template) };
    }

    test('all loads, fonts too, and nothing is fetched twice', async () => {
      const { cdn, site } = await startWithCdn();
      const { page, errors } = await newTab();
      // With the cache off, a preload that does not match its use shows as a second request.
      await page.route('**/nothing', (route) => route.continue());
      await page.goto(site.page);
      await loadLazy(page);
      expect([await ran(page), await colour(page), await fonts(page), errors]).toEqual([
        ['shared', 'main 1', 'lazy 1'],
        'rgb(0, 128, 0)',
        ['loaded'],
        [],
      ]);
      expect(cdn.asked.join()).toContain('.woff2');
      expect(cdn.asked).toEqual([...new Set(cdn.asked)]);
    });

    test.each(['main', 'lazy'])('a changed byte in the %s script is blocked', async (name) => {
      const { site } = await startWithCdn((path, body) =>
        path.endsWith('.js') ? String(body).replace(`${name} 1`, `${name} X`) : body,
      );
      const { page, errors } = await newTab();
      await page.goto(site.page);
      await expect(loadLazy(page)).rejects.toThrow();
      expect(String(await ran(page))).not.toContain(name);
      expect(errors.join()).toMatch(/integrity/);
    });
  });

  const MODULES = {
    'main.js':
      "import './lib/a b.js'; (window.ran ??= []).push('main'); window.loadLazy = () => import('./lib/lazy.js');",
    'lib/a b.js': "(window.ran ??= []).push('a');",
    'lib/lazy.js': "import '../main.js'; import './a b.js'; window.ran.push('lazy');",
  };
  test.each([
    ['hashed names', () => ({ root: folder(MODULES) }), /\.[0-9a-f]{8}\.js$/],
    ['version queries', () => build(MODULES), /\.js\?[0-9a-f]{6}$/],
  ])('plain modules each run once, from URLs with %s', async (_, options, immutableUrl) => {
    const site = await startSite(
      options(),
      `<%- asset_import_map() %><%- asset_tags('main.js', { type: 'module' }) %>`,
    );
    const { page, errors } = await newTab();
    await page.goto(site.page);
    await loadLazy(page);
    expect([await ran(page), errors]).toEqual([['a', 'main', 'lazy'], []]);
    expect(site.asked.slice(1)).toEqual(Array(3).fill(expect.stringMatching(immutableUrl)));
  });

  test('inlined CSS loads its font, and an inlined script holds an end tag', async () => {
    const root = folder({
      'css/a.css':
        '@font-face { font-family: Own; src: url(../f.woff2) } h1::after { content: "</style>" } h1 { font-family: Own }',
      'f.woff2': readFileSync(FONT),
      'a.js': 'window.ran = "<!--<script></script>";',
    });
    const site = await startSite({ root }, `<%- asset_inline('css/a.css') %><%- asset_inline('a.js') %>`);
    const { page, errors } = await newTab();
    await page.goto(site.page);
    expect([await fonts(page), await ran(page), errors]).toEqual([['loaded'], '<!--<script></script>', []]);
  });

  test('with a Vite dev server, edits to a stylesheet and a React component show with no reload', async () => {
    const component = (text) => `export default function App() { return <p>${text}</p>; }`;
    const dir = viteProject({
      'src/site.css': 'h1 { color: rgb(1, 1, 1) }',
      'src/App.jsx': component('before'),
      'src/main.jsx':
        "import { createRoot } from 'react-dom/client'; import App from './App.jsx'; createRoot(document.querySelector('div')).render(<App />);",
    });
    const port = await freePort();
    const vite = await createViteServer({
      root: dir,
      base: '/assets/',
      configFile: false,
      logLevel: 'error',
      cacheDir: join(dir, '.cache'),
      plugins: [react()],
      optimizeDeps: { include: ['react-dom/client'] },
      server: { host: '127.0.0.1', port, strictPort: true },
    });
    onTestFinished(() => vite.close());
    await vite.listen();

    const viteDevServer = { url: `http://127.0.0.1:${port}/assets/`, react: true };
    const site = await startSite(
      { viteDevServer },
      `<%- asset_tags('src/site.css') %><div></div><%- asset_tags('src/main.jsx') %>`,
    );
    const { page, errors } = await newTab();
    await openConnected(page, site.page);
    await page.getByText('before').waitFor();
    const clients =
      "performance.getEntriesByType('resource').filter(({ name }) => name.endsWith('@vite/client'))";
    expect([await colour(page), await page.evaluate(`${clients}.length`)]).toEqual(['rgb(1, 1, 1)', 1]);

    write(dir, { 'src/site.css': 'h1 { color: rgb(2, 2, 2) }', 'src/App.jsx': component('after') });
    await expect.poll(() => colour(page), { timeout: 20_000 }).toBe('rgb(2, 2, 2)');
    await page.getByText('after').waitFor();
    expect([site.asked, errors]).toEqual([['/deep/page'], []]);
  });

  test('a tab of release 1 loads its lazy chunk after release 2 has replaced it', async () => {
    const archive = { store: new DirectoryStore(folder()) };
    const start = async (release, port = 0) =>
      startSite(
        { ...(await buildWithVite(frontEnd({ release, worker: false }))), archive },
        `<%- asset_tags('main') %>`,
        { port },
      );
    const first = await start(1);
    const { page, errors } = await newTab();
    await page.goto(first.page, { waitUntil: 'networkidle' });
    await first.close();
    const second = await start(2, first.port);
    await loadLazy(page);
    expect([await ran(page), errors]).toEqual([['shared', 'main 1', 'lazy 1'], []]);
    expect(second.asked.join()).toMatch(/lazy-.*\.js/);
  });
});
