import { describe, expect, test } from 'vitest';
import { AssetNotFoundError, BundleNotFoundError } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { write } from '../support/files.js';
import { manifestIn, pluginConfig, viewsProject, viteBuild } from '../support/views-project.js';

const QUIET = "logLevel: 'silent'";
const FILES = {
  'views/a.hbs': '{{asset_tags "frontend/main.ts"}} {{asset_url "frontend/logo.svg"}}',
  'frontend/main.ts': 'console.log(1)',
  'frontend/logo.svg': '<svg/>',
  'frontend/mail.png': 'image',
  'public/jquery.js': 'var $ = 1;',
  '.env': 'SECRET=1',
};

async function develop(config, options = {}) {
  const dir = viewsProject({ ...FILES, 'vite.config.mjs': config });
  return {
    dir,
    ...(await startApp('express', { manifestPath: manifestIn(dir), viteDevServer: true, ...options })),
  };
}

describe.each([
  ['with the plugin', pluginConfig('', QUIET)],
  ['without the plugin', `export default { base: '/assets/', ${QUIET} };`],
])('in development, %s', (_, config) => {
  test('an unknown name throws as it does in production, with a suggestion', async () => {
    const { assets, warnings } = await develop(config, { ignore: ['**/*.png'] });
    for (const [call, name, error, message] of [
      ['url', 'frontend/Logo.svg', AssetNotFoundError, 'Did you mean "frontend/logo.svg"'],
      ['url', 'frontend/no.svg#top', AssetNotFoundError, '"frontend/no.svg" is no file'],
      ['url', '.env', AssetNotFoundError, 'is a dotfile'],
      ['url', 'frontend/mail.png', AssetNotFoundError, '"ignore" leaves out'],
      ['tags', 'frontend/main.js', AssetNotFoundError, 'Did you mean "frontend/main.ts"'],
      ['integrity', 'frontend/no.css', AssetNotFoundError, 'is no file'],
      ['urls', 'frontend/no.js', BundleNotFoundError, 'is no file'],
      ['urls', 'frontend/logo.svg', BundleNotFoundError, 'is one file and no entry'],
    ] as const) {
      expect(() => assets[call](name)).toThrow(error);
      expect(() => assets[call](name)).toThrow(message);
    }
    const odd = ['', '.env', '../a', 'a\0b', 'jquery.js/a', 'frontend', 'a'.repeat(5000), undefined, 1];
    expect([odd.filter((name) => assets.has(name as string)), warnings]).toEqual([[], []]);
  });

  test("with onMissing: 'passthrough', an unknown name gets a URL and one warning", async () => {
    const { assets, warnings } = await develop(config, { onMissing: 'passthrough' });
    for (let render = 0; render < 2; render++)
      expect(assets.url('frontend/Logo.svg')).toBe('/assets/frontend/Logo.svg');
    expect(warnings).toEqual([expect.stringContaining('Did you mean "frontend/logo.svg"')]);
  });

  test('fragments, public scripts and has() behave as in a build', async () => {
    const { assets, warnings } = await develop(config);
    expect(assets.url('/frontend/logo.svg#top')).toBe('/assets/frontend/logo.svg#top');
    expect(assets.tags('jquery.js')).toContain('<script src="/assets/jquery.js">');
    expect(['frontend/logo.svg', 'frontend/no.svg'].map((name) => assets.has(name))).toEqual([true, false]);
    expect(warnings).toEqual([]);
  });
});

test('a file that only code names gets a warning, unless the build will have it', async () => {
  const bundles = { site: ['frontend/member.css'] };
  const config = pluginConfig(
    "{ include: ['flags/*'] }",
    `${QUIET}, build: { rollupOptions: { input: 'listed.js' } }`,
  );
  const { dir, assets, warnings } = await develop(config, { bundles });
  write(dir, {
    'flags/de.svg': '',
    'listed.js': '',
    'frontend/member.css': '',
    'frontend/late.svg': '',
    'views/late.hbs': '{{asset_url "frontend/late.svg"}}',
  });
  for (const name of ['flags/de.svg', 'listed.js', 'frontend/late.svg', 'frontend/mail.png'])
    assets.url(name);
  assets.tags('site');
  expect(warnings).toEqual([
    expect.stringMatching(/No view spells out "frontend\/mail.png".*"include"/),
    expect.stringContaining('No view spells out "frontend/member.css"'),
  ]);
});

test("the plugin's build fits any baseUrl, so its base gets no warning", async () => {
  const { warnings } = await develop(pluginConfig('', QUIET), { baseUrl: '/' });
  expect(warnings).toEqual([]);
});

test('a name that both the root and public/ have is inlined from public/, as it is served and built', async () => {
  const dir = viewsProject({
    'vite.config.mjs': pluginConfig('', QUIET),
    'views/a.hbs': '{{asset_inline "icon.svg"}}',
    'icon.svg': '<svg id="root"/>',
    'public/icon.svg': '<svg id="public"/>',
  });
  expect((await viteBuild(dir)).code).toBe(0);
  for (const viteDevServer of [false, true]) {
    const { assets, get } = await startApp('express', { manifestPath: manifestIn(dir), viteDevServer });
    expect((await get(assets.url('icon.svg'))).text).toContain('id="public"');
    expect(assets.inline('icon.svg')).toContain('id="public"');
  }
});

test('a classic script that the build will copy has no list of URLs', async () => {
  const { dir, assets, warnings } = await develop(pluginConfig('', QUIET));
  write(dir, { 'frontend/old.js': 'var old = 1;', 'views/old.hbs': '{{asset_url "frontend/old.js"}}' });
  assets.url('frontend/old.js');
  expect(warnings).toEqual([]);
  expect(() => assets.urls('frontend/old.js')).toThrow('is one file and no entry');
});
