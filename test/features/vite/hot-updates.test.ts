import { once } from 'node:events';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import ejs from 'ejs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ADAPTERS, startApp } from '../../support/app.js';
import { CHROMIUM, nextViteConnection, openConnected, useBrowser } from '../../support/browser.js';
import { folder, PROJECT, write } from '../../support/files.js';
import { CLEAN_ENV } from '../../support/installed.js';
import { freePort, run, startNode, stop } from '../../support/programs.js';
import { useEjs, view } from '../../support/routes.js';
import { counter, REACT_SOURCE, reactConfig, viteConfig, viteProject } from '../../support/vite-project.js';

const HEAD = '<!doctype html><head><link rel="icon" href="data:,"></head>';

/** An app as a user has it, in a process of its own. It closes when its input ends. */
function appProject(format, files, packages) {
  const names = {
    '@nestjs/common': 'Module',
    '@nestjs/core': 'NestFactory',
    'nestjs-assets': 'AssetsModule',
  };
  const imports = Object.entries(names).map(([from, name]) =>
    format === 'cjs' ? `const { ${name} } = require('${from}');` : `import { ${name} } from '${from}';`,
  );
  const dir = folder({
    ...files,
    [`main.${format}`]: `${imports.join('\n')}
      class App {}
      Module({ imports: [AssetsModule.forRoot({ root: 'client/dist', site: true, viteDevServer: true })] })(App);
      NestFactory.create(App).then(async (app) => {
        await app.listen(process.argv[2], '127.0.0.1');
        process.stdin.on('end', () => app.close()).resume();
        console.log('listening');
      });`,
  });
  mkdirSync(join(dir, 'node_modules'));
  symlinkSync(PROJECT, join(dir, 'node_modules/nestjs-assets'));
  for (const name of ['@nestjs', ...packages])
    symlinkSync(join(PROJECT, 'node_modules', name), join(dir, 'node_modules', name));
  return dir;
}

async function expectStateToSurvive(page, dir) {
  await page.getByText('before 0').click();
  write(dir, { 'src/App.jsx': counter('after') });
  await page.getByText('after 1').waitFor();
}

describe.skipIf(!CHROMIUM)('in Chromium', () => {
  const newTab = useBrowser();

  test.each(ADAPTERS)(
    'on %s, a rendered page keeps its state through a hot update, and reloads for its view',
    async (adapter) => {
      const template = (title) =>
        `${HEAD}<%- asset_tags('src/site.css') %><h1>${title}</h1><div></div><%- asset_tags('src/main.jsx') %>`;
      const views = folder({ 'page.ejs': template('First') });
      const dir = viteProject({
        ...REACT_SOURCE,
        'src/site.css': 'h1 { color: rgb(1, 1, 1) }',
        'vite.config.mjs': reactConfig(
          "base: '/assets/', server: { origin: 'http://127.0.0.1:1', hmr: { port: 1 } }",
        ),
      });
      const options = {
        manifestPath: join(dir, 'build/.vite/manifest.json'),
        viteDevServer: true,
        helpers: { locals: true },
      };
      const { origin, port, warnings } = await startApp(adapter, options, {
        controllers: [view('deep/page', 'page.ejs')],
        setup: (app) =>
          adapter === 'fastify' ? app.setViewEngine({ engine: { ejs }, root: views }) : useEjs(app, views),
      });
      const { page, errors } = await newTab();
      const ports = new Set();
      for (const event of ['request', 'websocket'])
        page.on(event, (sent) => ports.add(Number(new URL(sent.url()).port)));
      await openConnected(page, `${origin}/deep/page`);

      await expectStateToSurvive(page, dir);
      write(dir, { 'src/site.css': 'h1 { color: rgb(2, 2, 2) }' });
      await page.waitForFunction("getComputedStyle(document.querySelector('h1')).color === 'rgb(2, 2, 2)'");
      expect(await page.locator('button').textContent()).toBe('after 1');

      write(views, { 'page.ejs': template('Second') });
      await page.getByText('Second').waitFor();
      await page.getByText('after 0').waitFor();
      expect([[...ports], errors, warnings]).toEqual([[port], [], []]);
    },
  );

  test('a view that is saved while the page is still loading shows in that page', async () => {
    const template = (title) => `${HEAD}<h1>${title}</h1><%- asset_tags('src/main.js') %>`;
    const noteChanges =
      "{ name: 'note', configureServer: ({ watcher }) => void watcher.on('change', globalThis.sawChange) }";
    const dir = viteProject({
      'views/page.ejs': template('First'),
      'src/main.js': '',
      'vite.config.mjs': viteConfig(`base: '/assets/', plugins: [${noteChanges}]`),
    });
    const sawChange = vi.fn();
    vi.stubGlobal('sawChange', sawChange);
    onTestFinished(() => void vi.unstubAllGlobals());
    const { origin } = await startApp(
      'express',
      { root: join(dir, 'dist'), viteDevServer: true, helpers: { locals: true } },
      { controllers: [view('page', 'page.ejs')], setup: (app) => useEjs(app, join(dir, 'views')) },
    );
    const { page } = await newTab();

    // Vite's client is held back until the watcher has seen the edit, so the page has no socket at that moment.
    const heldClient = new Promise((resolve) => page.route('**/@vite/client', resolve, { times: 1 }));
    await page.goto(`${origin}/page`, { waitUntil: 'commit' });
    await page.getByText('First').waitFor();
    // The watcher gives no sign when it is ready, so the edit is saved again until it is seen.
    await vi.waitFor(
      () => {
        if (sawChange.mock.calls.length === 0) write(dir, { 'views/page.ejs': template('Second') });
        expect(sawChange).toHaveBeenCalled();
      },
      { timeout: 20_000, interval: 500 },
    );
    await (await heldClient).continue();

    await page.getByText('Second').waitFor();
  });

  test('a site updates from a CommonJS app, comes back with an ESM app, and each ends on close', async () => {
    const client = {
      ...REACT_SOURCE,
      'vite.config.mjs': reactConfig(),
      'index.html': `${HEAD}<div></div><script type="module" src="/src/main.jsx"></script>`,
    };
    const port = await freePort();
    const { page, errors } = await newTab();
    const start = async (format) => {
      const cwd = appProject(format, {}, ['@vitejs', 'react', 'react-dom']);
      write(join(cwd, 'client'), {
        ...client,
        // Only the front end has Vite, and `require` cannot load a module that awaits.
        'node_modules/vite/package.json': { type: 'module', version: '8.0.0' },
        'node_modules/vite/dist/node/index.js': `await 0; export * from '${pathToFileURL(join(PROJECT, 'node_modules/vite/dist/node/index.js'))}';`,
      });
      const { child, started } = startNode([`main.${format}`, port], /listening/, { cwd });
      onTestFinished(() => stop(child));
      await started;
      return { dir: join(cwd, 'client'), close: () => (child.stdin.end(), once(child, 'exit')) };
    };

    const first = await start('cjs');
    await openConnected(page, `http://127.0.0.1:${port}/deep/link`);
    await expectStateToSurvive(page, first.dir);
    expect(errors).toEqual([]);
    expect(await first.close()).toEqual([0, null]);

    const reconnected = nextViteConnection(page);
    const second = await start('mjs');
    await reconnected;
    await expectStateToSurvive(page, second.dir);
    expect(await second.close()).toEqual([0, null]);
  });
});

test('with no Vite in the project, the boot stops and says how to get it', async () => {
  const cwd = appProject('mjs', {}, []);
  const { code, stderr } = await run(process.execPath, ['main.mjs', '0'], {
    cwd,
    env: { ...CLEAN_ENV, NODE_PATH: '' },
  });
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/needs the package vite.* Run "npm install --save-dev vite"/),
  ]);
});
