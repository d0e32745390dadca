import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { frontEnd } from '../support/bundlers.js';
import { IMMUTABLE } from '../support/client.js';
import { write } from '../support/files.js';
import { installed } from '../support/installed.js';
import { cli, run } from '../support/programs.js';

const TOOLS = installed('manifest-tools', [
  'vite@8',
  '@vitejs/plugin-legacy@8',
  'terser@5',
  '@rsbuild/core@2',
]);
const HYPOTHESIS = installed('hypothesis', ['hypothesis@1']);

async function buildWith(tool, files) {
  const dir = write(frontEnd({ worker: false }), { 'package.json': {}, ...files });
  symlinkSync(join(TOOLS, 'node_modules'), join(dir, 'node_modules'));
  const env = { ...process.env, NODE_ENV: 'production' };
  const { code, stderr } = await run(join(TOOLS, 'node_modules/.bin', tool), ['build'], { cwd: dir, env });
  expect(code, stderr).toBe(0);
  return { manifestPath: join(dir, tool === 'vite' ? 'dist/.vite/manifest.json' : 'dist/manifest.json') };
}

const withVite = (plugins, build = '') =>
  buildWith('vite', {
    'vite.config.mjs': `import legacy from '@vitejs/plugin-legacy';
      export default {
        base: '/assets/',
        plugins: [${plugins}],
        build: { manifest: true, rollupOptions: { input: ['src/main.js', 'src/admin.js'] }, ${build} },
      };`,
  });

const withRsbuild = (output) =>
  buildWith('rsbuild', {
    'public/favicon.svg': '<svg/>',
    'rsbuild.config.mjs': `export default ${JSON.stringify({
      source: { entry: { main: './src/main.js' } },
      output: { manifest: true, ...output },
    })}`,
  });

describe.runIf(CHROMIUM)('in Chromium', () => {
  const newTab = useBrowser();

  /** Opens a page with these tags, and expects the entry and its lazy chunk to run once each. */
  async function expectToRun(options, tagsOf) {
    const page = (_request, response) =>
      response.send(`<!doctype html><link rel="icon" href="data:,">${tagsOf(site.assets)}<h1>Title</h1>`);
    const site = await startApp('express', options, { setup: (app) => app.use('/deep/page', page) });
    const tab = await newTab();
    await tab.page.goto(`${site.origin}/deep/page`);
    await tab.page.waitForFunction('window.loadLazy');
    await tab.page.evaluate('loadLazy()');
    expect(await tab.page.evaluate('ran')).toEqual(['shared', 'main 1', 'lazy 1']);
    expect([...tab.errors, ...site.warnings]).toEqual([]);
    const { code, stdout } = await cli(['check', '--manifest', options.manifestPath]);
    expect(code, stdout).toBe(0);
    return site;
  }

  test.each(['/assets/', 'auto'])(
    "Rsbuild's entries are bundles, with the prefix %s",
    async (assetPrefix) => {
      const site = await expectToRun(await withRsbuild({ assetPrefix }), (assets) =>
        assets.tags('main', { defer: true }),
      );
      for (const url of [...site.assets.urls('main'), site.assets.url('static/font/font.woff2')])
        expect((await site.get(url)).headers['cache-control'], url).toBe(IMMUTABLE);
      expect(site.assets.url('favicon.svg')).toBe('/assets/favicon.svg');
    },
  );

  test("with plugin-legacy, a short name is the modern entry's, and either kind of browser runs one", async () => {
    const options = await withVite('legacy()');
    const site = await expectToRun(options, (assets) => assets.tags('main') + assets.tags('main-legacy'));
    expect(site.assets.tags('main')).toBe(site.assets.tags('src/main.js'));
    const legacy = site.assets.tags('main-legacy', { defer: true });
    expect(legacy).toMatch(
      /^<script nomodule src="\S+polyfills-legacy\S+"><\/script>\n<script nomodule src="\S+main-legacy\S+"><\/script>$/,
    );
    // A browser with no modules does not know the attribute.
    await expectToRun(options, () => legacy.replaceAll(' nomodule', ''));
  });

  test('a build with only legacy chunks runs in a current browser', async () => {
    await expectToRun(await withVite('legacy({ renderModernChunks: false })'), (assets) =>
      assets.tags('main'),
    );
  });

  test("Vite's chunkImportMap works through ours", async () => {
    await expectToRun(
      await withVite('', 'chunkImportMap: true'),
      (assets) => assets.importMapTag() + assets.tags('main'),
    );
  });
});

test("startup says when Rsbuild's prefix is not baseUrl", async () => {
  const options = await withRsbuild({});
  expect((await startApp('express', options)).warnings).toEqual([
    expect.stringContaining('Set output.assetPrefix to "/assets/"'),
  ]);
  expect((await startApp('express', { ...options, baseUrl: '/' })).warnings).toEqual([]);
});

test('check passes the published build of hypothesis, with a note on its fallback fonts', async () => {
  const manifest = join(HYPOTHESIS, 'node_modules/hypothesis/build/manifest.json');
  const { code, stdout } = await cli(['check', '--manifest', manifest]);
  expect(stdout).toMatch(/^Note: .*fallback fonts/m);
  expect(code, stdout).toBe(0);
});
