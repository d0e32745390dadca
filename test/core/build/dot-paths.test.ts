import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import * as vite from 'vite';
import { WebpackManifestPlugin } from 'webpack-manifest-plugin';
import { describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { buildWithWebpack } from '../../support/bundlers.js';
import { IMMUTABLE } from '../../support/client.js';
import { folder, write } from '../../support/files.js';

const SECRETS = {
  '.env': 'KEY=secret',
  '.git/config': 'secret',
  '.git/hooks/check.js': 'secret',
  '.eslintrc.js': 'secret',
  '.eslintrc.js.gz': gzipSync('secret'),
  '.eslint-override.js': 'secret',
  '.storybook/preview.css': 'secret',
  '.pnpmfile.cjs': 'secret',
  '.secrets.prod2024.js': 'secret',
  '.git/index-Dqc2SZZr.js': 'secret',
  '..data/index-Dqc2SZZr.js': 'secret',
  '._logo.png': 'secret',
  '._logo-Bx3kQ9zL.png': 'secret',
  '.keys-Bx3kQ9zL.json': '"secret"',
  '.config.json': '"secret"',
};
const MENTIONS = `
  import './index-Dqc2SZZr.js';
  // import './.eslintrc.js';
  console.log(${JSON.stringify(Object.keys(SECRETS).flatMap((name) => [name, `/${name}`, `./${name}`]))});
  fetch('/.eslintrc.js'); fetch('/.env');
  import('./.env'); import('./.config.json'); import('./.git/hooks/check.js'); import('.eslintrc.js');`;
const PAGE =
  '<script type="module" src="./main.js"></script><a href=".eslintrc.js">.storybook/preview.css</a>';

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each([
    ['a site', (root) => ({ root, site: true })],
    ['a plain folder', (root) => ({ root, baseUrl: '/' })],
    ['a manifest', (root) => ({ manifestPath: join(root, 'manifest.json'), baseUrl: '/' })],
  ])('%s serves the dot-named assets that have a hash, and no other dotfile', async (_name, optionsFor) => {
    const loaded = {
      '.static-Bx3kQ9zL.js': 'script',
      '.static-Bx3kQ9zL.js.gz': gzipSync('script'),
      '.codec.1f2e3d4c.wasm': 'wasm',
      '.logo-Bx7TqP0d.png': 'png',
      'assets/node_modules/.pnpm/icons@1/Fonts/Icons.b4eb097d35f44ed943676fd56f6bdc51.ttf': 'font',
    };
    const root = folder({
      ...SECRETS,
      ...loaded,
      'manifest.json': { 'main.js': 'main.js?1f2e3d4c' },
      'index.html': PAGE,
      'main.js': MENTIONS,
      'index-Dqc2SZZr.js': '',
    });
    const site = await startApp(adapter, optionsFor(root));
    const served: string[] = [];
    for (const name of Object.keys({ ...SECRETS, ...loaded }))
      if ((await site.get(encodeURI(`/${name}`))).status !== 404) served.push(name);
    expect(served).toEqual(Object.keys(loaded));
  });
});

/** Under pnpm, a chunk for each folder of `node_modules` is a chunk named `.pnpm`. */
async function buildWithPnpmChunk(release) {
  const dir = folder({
    'index.html': '<script type="module" src="/main.js"></script>',
    'main.js': "window.open = () => import('./lazy.js');",
    'lazy.js': "import { run } from './node_modules/.pnpm/lib/index.js'; run();",
    'node_modules/.pnpm/lib/index.js': `import './style.css'; export const run = () => console.log(${release});`,
    'node_modules/.pnpm/lib/style.css': `p { z-index: ${release} }`,
  });
  const manualChunks = (id) => id.split('node_modules/')[1]?.split('/')[0];
  // With `cwd`, the hashes are the same in each run.
  const build = { manifest: true, rollupOptions: { output: { manualChunks }, cwd: dir } };
  await vite.build({ root: dir, configFile: false, logLevel: 'error', build });
  const root = write(join(dir, 'dist'), SECRETS);
  const chunks = readdirSync(join(root, 'assets')).filter((name) => name.startsWith('.pnpm-'));
  expect(chunks).toHaveLength(2);
  return { root, urls: chunks.map((name) => `/assets/${name}`) };
}

test.each([
  ['a site', (root) => ({ root, site: true })],
  ['a manifest', (root) => ({ manifestPath: join(root, '.vite/manifest.json'), baseUrl: '/' })],
])(
  "in %s, Vite's .pnpm chunk and its stylesheet are immutable, and outlive a deploy",
  async (_name, optionsFor) => {
    const archive = { store: new DirectoryStore(folder()) };
    const [old, next] = [await buildWithPnpmChunk(1), await buildWithPnpmChunk(2)];
    await (await load({ ...optionsFor(old.root), archive })).close();
    const site = await startApp('express', { ...optionsFor(next.root), archive });
    for (const url of [...old.urls, ...next.urls])
      expect(await site.get(url), url).toMatchObject({
        status: 200,
        headers: { 'cache-control': IMMUTABLE },
      });
    expect(site.warnings).toEqual([]);
    expect((await site.get('/.eslintrc.js')).status).toBe(404);
  },
);

test("webpack's dot-named lazy chunk is served, though only its hash is in the code", async () => {
  const dir = folder({
    'src/main.js': "import(/* webpackChunkName: '.pnpm' */ './lazy.js');",
    'src/admin.js': '',
    'src/lazy.js': 'console.log(1);',
  });
  await buildWithWebpack(dir, new WebpackManifestPlugin({}), { split: false });
  const root = write(join(dir, 'dist'), { 'index.html': 'page' });
  const chunk = readdirSync(root).find((name) => /^\.pnpm\..*\.js$/.test(name));
  const site = await startApp('express', { root, site: true });
  expect((await site.get(`/${chunk}`)).status).toBe(200);
});

test('a dotfile with no hash is served if the manifest lists it as built, but not as copied', async () => {
  const listing = (manifest) => {
    const root = folder({ 'manifest.json': manifest, '.theme.css': '', '.eslintrc.js': '' });
    return { manifestPath: join(root, 'manifest.json') };
  };
  const site = await startApp('express', listing({ 'theme.css': '.theme.css' }));
  expect((await site.get('/assets/.theme.css')).status).toBe(200);
  expect((await site.get('/assets/.eslintrc.js')).status).toBe(404);
  await expect(load(listing({ '.eslintrc.js': '.eslintrc.js' }))).rejects.toThrow('is a dotfile');
});

test('ignore holds for a dotfile with a hash', async () => {
  const root = folder({ 'index.html': 'page', '.a-Bx3kQ9zL.js': '', '.old/b-Bx3kQ9zL.png': '' });
  const site = await startApp('express', { root, site: true, ignore: ['*.js', '.old'] });
  for (const path of ['/.a-Bx3kQ9zL.js', '/.old/b-Bx3kQ9zL.png'])
    expect((await site.get(path)).status).toBe(404);
});
