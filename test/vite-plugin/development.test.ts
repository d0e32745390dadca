import { describe, expect, test } from 'vitest';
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
  test('a name that a build would not know gets one warning, with a suggestion', async () => {
    const { assets, warnings } = await develop(config);
    for (let render = 0; render < 2; render++) {
      assets.url('frontend/Logo.svg');
      assets.tags('frontend/main.js');
      assets.url('.env');
      assets.urls('frontend/logo.svg');
    }
    expect(warnings).toEqual([
      expect.stringMatching(/will fail in production.*Did you mean "frontend\/logo.svg"/),
      expect.stringContaining('Did you mean "frontend/main.ts"'),
      expect.stringContaining('is a dotfile'),
      expect.stringContaining('is one file and no entry'),
    ]);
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

test("the plugin's base counts when it is compared with baseUrl", async () => {
  const { warnings } = await develop(pluginConfig('', QUIET), { baseUrl: '/' });
  expect(warnings).toEqual([expect.stringContaining(`Vite's base is "/assets/", and "baseUrl" is "/"`)]);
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
  assets.urls('frontend/old.js');
  expect(warnings).toEqual([expect.stringContaining('is one file and no entry')]);
});
