import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Handlebars from 'handlebars';
import { expect, test } from 'vitest';
import { WebpackManifestPlugin } from 'webpack-manifest-plugin';
import { startApp } from '../support/app.js';
import { buildWithWebpack, frontEnd } from '../support/bundlers.js';
import { IMMUTABLE } from '../support/client.js';
import { folder } from '../support/files.js';
import { blocksUnder, workIn } from '../support/manual.js';
import { cli, freePort } from '../support/programs.js';
import { viteBuild, viewsProject } from '../support/views-project.js';
import { viteConfig, viteProject } from '../support/vite-project.js';
import { optionsUnder } from './options-under.js';

const BUILDS = 'docs/builds.md';
const CLI = 'docs/cli.md';
const DEVELOPMENT = 'docs/development.md';

const codeUnder = (page, heading, wanted) =>
  blocksUnder(page, heading).find(({ language }) => language === wanted)!.code;

test('the view of a plain folder maps an import to its hashed URL, and preloads it', async () => {
  const root = folder({
    'styles.css': 'a {}',
    'main.js': "import './format.js';",
    'format.js': 'export {};',
  });
  const handlebars = Handlebars.create();
  const { assets } = await startApp('express', { root, helpers: { handlebars } });
  const html = handlebars.compile(codeUnder(BUILDS, 'A plain folder', 'hbs'))({});
  expect(html).toContain(`"/assets/format.js":"${assets.url('format.js')}"`);
  expect(html).toContain(`<link rel="modulepreload" href="${assets.url('format.js')}"`);
  expect(html).toContain(`<script type="module" src="${assets.url('main.js')}"`);
});

test('each listed package gets a lasting URL', async () => {
  const [options] = optionsUnder(BUILDS, 'npm packages');
  const { assets, get } = await startApp('express', { ...options, root: folder({ 'a.css': '' }) });
  for (const specifier of options.packages)
    expect((await get(assets.url(specifier))).headers['cache-control']).toBe(IMMUTABLE);
});

test("the plugin's config builds what a view names and what it includes", async () => {
  const dir = viewsProject({
    'vite.config.mjs': codeUnder(BUILDS, 'Vite', 'js'),
    'views/a.hbs': '{{asset_tags "frontend/main.ts"}}',
    'frontend/main.ts': 'console.log(1)',
    'frontend/flags/de.svg': '<svg/>',
  });
  await viteBuild(dir);
  workIn(dir);
  const { assets, get } = await startApp('express', optionsUnder(BUILDS, 'Vite')[0]);
  for (const name of ['frontend/main.ts', 'frontend/flags/de.svg'])
    expect((await get(assets.url(name))).headers['cache-control']).toBe(IMMUTABLE);
});

test('with the given generate, a webpack entry has its separate runtime', async () => {
  const code = codeUnder(BUILDS, 'Other bundlers', 'js');
  const plugin = new Function('WebpackManifestPlugin', `return ${code}`)(WebpackManifestPlugin);
  const optimization = { runtimeChunk: 'single' };
  const { assets } = await startApp('express', await buildWithWebpack(frontEnd(), plugin, { optimization }));
  expect(assets.urls('main')).toContainEqual(expect.stringContaining('/runtime.'));
});

test('bundles come from the option and from the file', async () => {
  const files = { 'public/styles.css': '', 'public/admin.js': '', 'public/main.js': '' };
  workIn(folder({ ...files, 'assets.ini': codeUnder(BUILDS, 'Bundles', 'ini') }));
  const [options] = optionsUnder(BUILDS, 'Bundles');
  const { assets } = await startApp('express', { ...options, bundleConfigPath: 'assets.ini' });
  expect(assets.files('admin')).toEqual(['styles.css', 'admin.js']);
  expect(assets.files('site')).toEqual(['styles.css', 'main.js']);
});

test('Vite runs inside the app only under start:dev', async () => {
  const under = (script) =>
    optionsUnder(DEVELOPMENT, 'Development', { process: { env: { npm_lifecycle_event: script } } })[0];
  expect(under('start:prod').viteDevServer).toBe(false);
  workIn(viteProject({ 'client/index.html': '<head></head>', 'client/vite.config.mjs': viteConfig() }));
  const { get } = await startApp('express', under('start:dev'));
  expect((await get('/', { accept: 'text/html' })).text).toContain('/@vite/client');
});

test("with Vite in its own process, a name leads to Vite's address", async () => {
  workIn(folder());
  const [options] = optionsUnder(DEVELOPMENT, 'Vite in its own process', { dev: true });
  const address = `http://127.0.0.1:${await freePort()}/assets/`;
  options.viteDevServer.url = options.viteDevServer.url.replace('http://localhost:5173/assets/', address);
  const { assets } = await startApp('express', options);
  expect(assets.url('frontend/main.js')).toBe(`${address}frontend/main.js`);
});

test('the commands succeed as they are written, and the manifest has the format shown', async () => {
  const cwd = folder({
    'public/styles.css': 'a {}',
    'views/a.hbs': '{{asset_tags "styles.css"}}',
    'build/app.js': 'console.log(1);',
    'client/dist/index.html': '<script src="/assets/index-B3xk9aQe.js"></script>',
    'client/dist/assets/index-B3xk9aQe.js': 'console.log(1);',
  });
  for (const heading of ['check and list', 'compress', 'manifest', 'archive'])
    for (const line of codeUnder(CLI, heading, 'sh').trim().split('\n')) {
      const { code, stderr } = await cli(line.split(' ').slice(2), { cwd });
      expect(code, `${line}\n${stderr}`).toBe(0);
    }
  const manifest = JSON.parse(readFileSync(join(cwd, 'build/manifest.json'), 'utf8'));
  expect(manifest).toEqual(JSON.parse(codeUnder(CLI, 'manifest', 'json')));
});
