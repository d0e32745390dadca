import { mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DirectoryStore, RenderPage } from '../../../src/index.js';
import { ADAPTERS, captureWarnings, load, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';
import { BROWSER } from '../../support/sites.js';

const missing = () => join(folder(), 'dist');

const SOURCES = Object.entries({
  'a plain folder': () => ({ root: missing() }),
  'a plain folder with packages': () => ({ root: missing(), packages: ['lit'] }),
  'a manifest': () => ({ manifestPath: join(missing(), '.vite/manifest.json') }),
  'a manifest in a folder that exists': () => ({
    manifestPath: join(folder({ 'a.js': 'a' }), 'manifest.json'),
  }),
  'a site': () => ({ root: missing(), site: true, baseUrl: '/assets' }),
  'a site with autoReload': () => ({ root: missing(), site: true, baseUrl: '/assets', autoReload: true }),
});

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each(SOURCES)(
    'with no build of %s, the app starts, warns once and serves nothing',
    async (_name, source) => {
      const store = folder();
      const app = await startApp(
        adapter,
        { ...source(), optional: true, archive: { store: new DirectoryStore(store) } },
        { controllers: [route('api', () => 'the API')] },
      );
      expect(app.assets.url('a.js')).toBe('/assets/a.js');
      expect(app.assets.has('a.js')).toBe(false);
      for (const path of ['/assets/a.js', '/assets/', '/assets/deep/link'])
        expect((await app.get(path, BROWSER)).status, path).toBe(404);
      expect((await app.get('/api')).text).toBe('the API');
      expect(app.warnings).toEqual([
        expect.stringContaining('does not exist, so the app starts with no assets'),
      ]);
      await app.close();
      expect(readdirSync(store)).toEqual([]);
    },
  );

  test('with no build, a @RenderPage() route answers 404', async () => {
    const controllers = [route('share', () => ({ title: 'A' }), RenderPage())];
    const app = await startApp(adapter, { root: missing(), site: true, optional: true }, { controllers });
    expect((await app.get('/share', BROWSER)).status).toBe(404);
    expect(app.errors).toEqual([]);
  });
});

test.each([
  [
    'a manifest that is not JSON',
    () => ({ manifestPath: join(folder({ 'm.json': '{' }), 'm.json') }),
    /JSON/,
  ],
  [
    'a manifest that lists a missing file',
    () => ({ manifestPath: join(folder({ 'm.json': '{"a.js":"a.1f2e3d4c.js"}' }), 'm.json') }),
    /points to/,
  ],
  ['a root that is a file', () => ({ root: join(folder({ dist: '' }), 'dist') }), /not a folder/],
])('%s still stops startup', async (_name, source, message) => {
  await expect(load({ ...source(), optional: true })).rejects.toThrow(message);
});

test('a build that exists is served as it is without the option', async () => {
  const manifestPath = join(folder({ 'm.json': '{"a.js":"a.js?1f2e3d4c"}', 'a.js': 'a' }), 'm.json');
  const assets = await load({ manifestPath, optional: true });
  expect(assets.url('a.js')).toBe('/assets/a.js?1f2e3d4c');
  expect(() => assets.url('b.js')).toThrow('Unknown asset');
});

test('with no build, every helper gives something that a view can render', async () => {
  captureWarnings();
  const root = missing();
  const assets = await load({
    manifestPath: join(root, '.vite/manifest.json'),
    bundleConfigPath: join(root, 'assets.ini'),
    bundles: { site: ['theme.scss'] },
    optional: true,
  });
  expect(assets.tags('frontend/main.ts')).toBe(
    '<script type="module" src="/assets/frontend/main.ts"></script>',
  );
  expect(assets.inline('site')).toBe('<link rel="stylesheet" href="/assets/theme.scss">');
  expect([assets.tags('main'), assets.inline('logo.svg'), assets.integrity('a.js')]).toEqual(['', '', '']);
  expect(assets.preloadTags('a.woff2')).toContain('as="font"');
});

test('with autoReload, a build that appears is served, and stays in use while it is written again', async () => {
  captureWarnings();
  const root = missing();
  const assets = await load({ root, optional: true, autoReload: true });
  mkdirSync(root);
  writeFileSync(join(root, 'a.js'), 'a');
  await expect.poll(() => assets.has('a.js')).toBe(true);
  rmSync(root, { recursive: true });
  expect(assets.has('a.js')).toBe(true);
});

test('a site whose folder is still empty starts with a warning', async () => {
  const app = await startApp('express', { root: folder({ '.gitkeep': '' }), site: true, optional: true });
  expect((await app.get('/')).status).toBe(404);
  expect(app.warnings).toEqual([expect.stringContaining('"optional" allows that')]);
});
