import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { build as esbuild } from 'esbuild';
import { WebpackAssetsManifest } from 'webpack-assets-manifest';
import { WebpackManifestPlugin } from 'webpack-manifest-plugin';
import { describe, expect, test } from 'vitest';
import { captureWarnings, load, startApp } from '../../../support/app.js';
import { buildWithEsbuild, buildWithVite, buildWithWebpack, frontEnd } from '../../../support/bundlers.js';
import { IMMUTABLE } from '../../../support/client.js';
import { folder, write } from '../../../support/files.js';
import { cli } from '../../../support/programs.js';

const withEntries = (_seed, files, entrypoints) => ({
  files: Object.fromEntries(files.map(({ name, path }) => [name, path])),
  entrypoints,
});

test.each([
  ['Vite', (dir) => buildWithVite(dir)],
  ['esbuild', (dir) => buildWithEsbuild(dir)],
  [
    'webpack-manifest-plugin',
    (dir) => buildWithWebpack(dir, new WebpackManifestPlugin({}), { split: false }),
  ],
  [
    'webpack-manifest-plugin with entries',
    (dir) =>
      buildWithWebpack(dir, new WebpackManifestPlugin({ generate: withEntries }), { publicPath: '/assets/' }),
  ],
  [
    'webpack-assets-manifest',
    (dir) =>
      buildWithWebpack(
        dir,
        new WebpackAssetsManifest({ output: 'manifest.json', entrypoints: true, integrity: true }),
      ),
  ],
])(
  'a real build of %s has its entry as a bundle, and every file but the maps immutable',
  async (_, buildIt) => {
    const options = await buildIt(frontEnd());
    const site = await startApp('express', options);

    const urls = site.assets.urls('main');
    const texts = await Promise.all(urls.map(async (url) => (await site.get(url)).text));
    const css = texts.filter((_text, position) => urls[position].endsWith('.css')).join('');
    expect(css).toMatch(/--from: ?shared[^]*font-family: ?Own/);
    expect(urls.join(' ')).toMatch(/^(\S+\.css )+(\S+\.js ?)+$/);
    expect(texts.at(-1)).toContain('main 1');

    const root = site.assets.assetRoot();
    const files = readdirSync(root, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && join(entry.parentPath, entry.name) !== options.manifestPath)
      .map((entry) => relative(root, join(entry.parentPath, entry.name)));
    expect(files.join(' ')).toMatch(/\.woff2/);
    for (const file of files) {
      const reply = await site.get(`/assets/${file}`);
      expect(reply.headers['cache-control'], file).toBe(
        file.endsWith('.map') ? 'private, no-cache' : IMMUTABLE,
      );
      expect(reply.body.equals(readFileSync(join(root, file))), file).toBe(true);
    }
  },
);

test('Vite and esbuild name a file by its source', async () => {
  for (const buildIt of [buildWithVite, buildWithEsbuild]) {
    const assets = await load(await buildIt(frontEnd()));
    expect(assets.url('src/font.woff2')).toMatch(/font-[\w-]{8}\.woff2$/);
    expect(assets.tags('src/main.js')).toMatch(/rel="modulepreload"[^]*<script type="module"/);
  }
});

describe('a lazy chunk with the base name of an entry', () => {
  const project = (files = {}) =>
    folder({
      'src/index.js': 'import("pkg"); import("./page/index.js"); import("./lazy.js")',
      'src/page/index.js': 'console.log("page")',
      'src/lazy.js': 'console.log("lazy")',
      'node_modules/pkg/index.js': 'console.log("pkg")',
      ...files,
    });
  const loadEsbuild = async (dir, entryPoints) => {
    const { metafile } = await esbuild({
      ...{ absWorkingDir: dir, entryPoints, outdir: 'dist', entryNames: '[name]-[hash]' },
      ...{ bundle: true, splitting: true, format: 'esm', metafile: true },
    });
    return load({ manifestPath: join(write(dir, { 'dist/meta.json': metafile }), 'dist/meta.json') });
  };

  test.each([
    ['esbuild', (dir) => loadEsbuild(dir, ['src/index.js'])],
    ['Vite', async (dir) => load(await buildWithVite(dir, { input: ['src/index.js'] }))],
  ])('leaves it its short name in %s', async (_, loadIt) => {
    const assets = await loadIt(project());
    expect(assets.urls('index')).toEqual([assets.url('src/index.js')]);
  });

  test('from a package leaves it its short name, though the entry is imported lazily too', async () => {
    const dir = project({ 'src/index.js': 'import("pkg")', 'src/admin.js': 'import("./index.js")' });
    const assets = await loadEsbuild(dir, ['src/index.js', 'src/admin.js']);
    expect(assets.urls('index')).toEqual([assets.url('src/index.js')]);
  });

  test('does not get a name that two entries want, but keeps one that is free', async () => {
    const assets = await loadEsbuild(project({ 'admin/index.js': '' }), ['src/index.js', 'admin/index.js']);
    expect(() => assets.urls('index')).toThrow('Unknown bundle');
    expect(assets.urls('lazy')).toEqual([assets.url('src/lazy.js')]);
  });
});

test('an esbuild IIFE is a classic script', async () => {
  const assets = await load(
    await buildWithEsbuild(frontEnd({ worker: false }), { format: 'iife', splitting: false }),
  );
  expect(assets.tags('main', { only: 'js' })).toMatch(/^<script src="\/assets\/main-\w{8}\.js"><\/script>$/);
});

test('a CSS-only Vite entry is a stylesheet', async () => {
  const assets = await load(await buildWithVite(frontEnd(), { input: ['src/shared.css'] }));
  expect(assets.tags('src/shared.css')).toMatch(
    /^<link rel="stylesheet" href="\/assets\/assets\/shared-[\w-]{8}\.css">$/,
  );
});

test('with cssCodeSplit off, each Vite entry has the one stylesheet', async () => {
  const assets = await load(await buildWithVite(frontEnd(), { cssCodeSplit: false } as any));
  for (const entry of ['main', 'admin'])
    expect(assets.urls(entry)).toEqual([assets.url('style.css'), assets.url(`src/${entry}.js`)]);
});

test('a Vite entry built as [name].js is not immutable', async () => {
  const site = await startApp(
    'express',
    await buildWithVite(frontEnd(), { output: { entryFileNames: '[name].js' } }),
  );
  expect(site.assets.url('src/main.js')).toBe('/assets/main.js');
  expect((await site.get('/assets/main.js')).headers['cache-control']).toBe('private, no-cache');
});

test.each([
  ['webpack-manifest-plugin', () => new WebpackManifestPlugin({})],
  [
    'webpack-assets-manifest',
    () => new WebpackAssetsManifest({ output: 'manifest.json', entrypoints: true }),
  ],
])('source maps that %s lists may be deleted, but no script', async (_, plugin) => {
  const dir = frontEnd();
  const options = await buildWithWebpack(dir, plugin());
  const remove = (pattern) => {
    for (const name of readdirSync(join(dir, 'dist')))
      if (pattern.test(name)) rmSync(join(dir, 'dist', name));
  };
  expect((await load(options)).has('main.js.map')).toBe(true);
  remove(/\.map$/);
  const site = await startApp('express', options);
  expect([site.assets.has('main.js.map'), site.assets.has('main.js'), site.warnings]).toEqual([
    false,
    true,
    [],
  ]);
  remove(/^admin/);
  await expect(load(options)).rejects.toThrow(/"admin.js" points to/);
});

describe("webpack-manifest-plugin's default manifest", () => {
  test.each([false, true])(
    "gives an entry webpack's own list of its chunks (minified: %s)",
    async (minimize) => {
      const urlsWith = async (options) => {
        const plugin = new WebpackManifestPlugin(options);
        return (await load(await buildWithWebpack(frontEnd(), plugin, { optimization: { minimize } }))).urls(
          'main',
        );
      };
      const urls = await urlsWith({});
      expect(urls.join(' ')).toMatch(/\/\d+\.\w+\.js /);
      expect(urls).toEqual(await urlsWith({ generate: withEntries }));
    },
  );

  test.each([
    { splitChunks: { chunks: 'initial', minSize: 0, name: 'common' } },
    { splitChunks: false, runtimeChunk: { name: 'boot' } },
    { splitChunks: false, runtimeChunk: { name: 'boot' }, minimize: true },
  ])(
    'makes the call and check say what to do, where it cannot name the chunks of %j',
    async (optimization) => {
      const options = await buildWithWebpack(frontEnd(), new WebpackManifestPlugin({}), { optimization });
      captureWarnings();
      const assets = await load(options);
      const fix = /the entry "main" runs only beside.*"generate"/;
      expect(() => assets.tags('main')).toThrow(fix);
      expect(await cli(['check', '--manifest', options.manifestPath])).toMatchObject({
        code: 1,
        stdout: expect.stringMatching(fix),
      });
    },
  );
});

test("a file from Vite's public folder has its plain URL", async () => {
  const site = await startApp(
    'express',
    await buildWithVite(write(frontEnd(), { 'public/favicon.svg': '<svg/>' })),
  );
  expect(site.assets.url('favicon.svg')).toBe('/assets/favicon.svg');
  expect(await site.get('/assets/favicon.svg')).toMatchObject({
    text: '<svg/>',
    headers: { 'cache-control': 'private, no-cache' },
  });
});

test('the error for a file that Vite inlined or never met gives a fix that works', async () => {
  const dir = write(frontEnd(), {
    'src/logo.svg': '<svg id="logo"/>',
    'src/unused.svg': '<svg id="unused"/>',
    'src/lazy.css': 'h1 { background: url(./logo.svg) }',
  });
  const names = ['src/logo.svg', 'src/unused.svg'];
  const assets = await load(await buildWithVite(dir));
  for (const name of names) expect(() => assets.url(name)).toThrow(/inlined or that nothing imports.*input/);

  const fixed = await buildWithVite(dir, { input: ['src/main.js', ...names], assetsInlineLimit: 0 });
  const site = await startApp('express', fixed);
  for (const name of names) {
    expect(await site.get(site.assets.url(name))).toMatchObject({
      text: readFileSync(join(dir, name), 'utf8'),
      headers: { 'cache-control': IMMUTABLE },
    });
  }
});

test.each(['/assets/', './'])("the import map holds Vite's, built for %s", async (base) => {
  const dir = frontEnd();
  const assets = await load(await buildWithVite(dir, { base, chunkImportMap: true }));
  const { imports } = JSON.parse(
    readFileSync(join(dir, 'dist/importmap.json'), 'utf8').replaceAll('"./', '"/assets/'),
  );
  expect(Object.values(imports)).toContain(assets.url('src/lazy.js'));
  expect(assets.importMap().imports).toMatchObject(imports);
});

test("an importmap.json from Vite's public folder is not taken for Vite's", async () => {
  const own = { imports: { '/assets/a.js': '/assets/b.js' } };
  const dir = write(frontEnd(), { 'public/importmap.json': own, 'public/b.js': '' });
  expect((await load(await buildWithVite(dir))).importMap().imports['/assets/a.js']).toBeUndefined();
});
