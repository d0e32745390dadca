import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join, sep } from 'node:path';
import sharp from 'sharp';
import { resolveConfig } from 'vite';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import assets from '../../src/vite.js';
import { load, startApp } from '../support/app.js';
import { PROJECT, write } from '../support/files.js';
import { run } from '../support/programs.js';
import { manifestIn, pluginConfig, viewsProject, viteBuild } from '../support/views-project.js';
import { testBuilds } from './build-suite.js';

// test/tools/vite-plugin.test.ts runs the same on Vite 6 and 7.
describe('on Vite 8', () => testBuilds(PROJECT));

async function built(files) {
  const dir = viewsProject(files);
  const { code, output } = await viteBuild(dir);
  expect(code, output).toBe(0);
  return { output, assets: await load({ manifestPath: manifestIn(dir) }) };
}

test('it reads each engine that check --views reads, in several folders and under another prefix', async () => {
  const views = {
    'views/a.hbs': '{{my_url "hbs.txt"}} {{asset_url "not-ours.txt"}}',
    'views/a.ejs': "<%= my_url('ejs.txt') %>",
    'views/a.eta': "<%= it.my_url('eta.txt') %>",
    'views/a.pug': "img(src=my_url('pug.txt'))",
    'mail/a.njk': "{{ my_url('njk.txt') }}",
    'mail/a.liquid': "{{ 'liquid.txt' | my_url }}",
    'mail/a.html': "{{ my_url('html.txt') }}",
    'mail/a.tsx':
      "<img src={mys.has('tsx.txt') && mys.url('tsx.txt')} /> {mys.has('no.txt') && mys.url('no.txt')}",
  };
  const names = Object.keys(views).map((path) => `${path.split('.')[1]}.txt`);
  const { assets } = await built({
    'vite.config.mjs': pluginConfig("{ views: ['views', 'mail'], helperPrefix: 'my' }"),
    ...views,
    ...Object.fromEntries(names.map((name) => [name, name])),
  });
  expect(names.filter((name) => !assets.has(name))).toEqual([]);
});

test('include builds what code computes, and warns of a glob that matches nothing', async () => {
  const { assets, output } = await built({
    'vite.config.mjs': pluginConfig(
      "{ include: ['./flags/*.svg', '!flags/xx.svg', 'pages/**/*.ts', 'flag/*'] }",
    ),
    'views/a.hbs': '{{asset_url flag}}',
    'flags/de.svg': '<svg id="de"/>',
    'flags/xx.svg': '<svg id="xx"/>',
    'pages/shop/cart.ts': 'console.log(1 as number)',
  });
  expect([assets.has('flags/de.svg'), assets.has('flags/xx.svg')]).toEqual([true, false]);
  expect(assets.tags('pages/shop/cart.ts')).toContain('type="module"');
  expect(output.match(/The glob "[^"]+"/g)).toEqual(['The glob "flag/*"']);
});

test("with a root of its own, names start there, and the views may lie beside Vite's config", async () => {
  const { assets } = await built({
    'vite.config.mjs': pluginConfig('', "root: 'frontend', build: { outDir: '../build' }"),
    'views/a.hbs': '{{asset_tags "main.js"}}',
    'frontend/main.js': 'console.log(1)',
  });
  expect(assets.url('main.js')).toMatch(/^\/assets\/main-/);
});

test('a file that the config or another plugin makes is no wrong name', async () => {
  const maker =
    "{ name: 'maker', generateBundle() { this.emitFile({ type: 'asset', fileName: 'app.webmanifest', source: '{}' }); } }";
  const { assets } = await built({
    'vite.config.mjs': `import assets from 'nestjs-assets/vite'; export default { plugins: [assets(), ${maker}], build: { cssCodeSplit: false } };`,
    'views/a.hbs': '{{asset_tags "main.js"}} {{asset_url "app.webmanifest"}} {{asset_url "style.css"}}',
    'main.js': "import './main.css';",
    'main.css': 'a { color: red }',
  });
  expect(assets.url('app.webmanifest')).toBe('/assets/app.webmanifest');
});

test("Vite 8's top-level input is built beside the views' files", async () => {
  const { assets } = await built({
    'vite.config.mjs': pluginConfig('', "input: { extra: 'extra.js' }"),
    'views/a.hbs': '{{asset_tags "a.js"}}',
    'a.js': 'alert(1)',
    'extra.js': 'alert(2)',
  });
  expect([assets.urls('extra').length, assets.urls('a.js').length]).toEqual([1, 1]);
});

test('a view gets the picture that it names, and not what a plugin makes of it', async () => {
  const photo = await sharp({ create: { width: 400, height: 300, channels: 3, background: 'red' } })
    .jpeg()
    .toBuffer();
  const { assets } = await built({
    'vite.config.mjs': `import { imagetools } from 'vite-imagetools';${pluginConfig().replace('assets()', 'assets(), imagetools()')}`,
    'views/a.hbs': '{{asset_url "hero.jpg"}} {{asset_tags "a.js"}}',
    'a.js': "import small from './hero.jpg?w=40&format=webp'; alert(small);",
    'hero.jpg': photo,
  });
  expect(assets.url('hero.jpg')).toMatch(/^\/assets\/hero-.{8}\.jpg$/);
  expect(assets.integrity('hero.jpg')).toContain(createHash('sha384').update(photo).digest('base64'));
});

test('a web app manifest whose icon would get a hash fails the build, unless it lies in public/', async () => {
  const manifest = '{ "icons": [{ "src": "/icon.png" }, { "src": "icon.png" }] }';
  const views = { 'views/a.hbs': '{{asset_url "site.webmanifest"}}' };
  const { code, output } = await viteBuild(
    viewsProject({ ...views, 'site.webmanifest': manifest, 'icon.png': 'icon' }),
  );
  expect([code, output]).toEqual([
    1,
    expect.stringMatching(/refers to "icon.png".*Move both files to public/),
  ]);
  await built({ ...views, 'public/site.webmanifest': manifest, 'public/icon.png': 'icon' });
});

test('a package that a workspace has hoisted is found, in development and in the build', async () => {
  const name = 'node_modules/some-font/latin.woff2';
  const top = viewsProject({
    'package.json': { workspaces: ['shop'] },
    [name]: 'font',
    'shop/package.json': {},
    'shop/vite.config.mjs': pluginConfig('', "logLevel: 'error'"),
    'shop/views/a.hbs': `{{asset_url "${name}"}}`,
  });
  expect(await viteBuild(top, 'shop')).toMatchObject({ code: 0 });
  for (const viteDevServer of [true, false]) {
    const { assets, get, warnings } = await startApp('express', {
      manifestPath: manifestIn(join(top, 'shop')),
      viteDevServer,
    });
    expect([(await get(assets.url(name))).text, warnings]).toEqual(['font', []]);
  }
});

test('in development, a view is read again only after it has changed', async () => {
  const root = viewsProject({ 'views/a.hbs': '', 'views/b.hbs': '', 'a.svg': '' });
  const plugins = assets();
  await resolveConfig({ root, configFile: false, plugins }, 'serve');
  const reading = vi.spyOn(fs, 'readFileSync');
  syncBuiltinESMExports();
  onTestFinished(() => (reading.mockRestore(), syncBuiltinESMExports()));
  const builds = () => plugins[0].api.builds('a.svg', 'file');
  expect([builds(), builds()]).toEqual([false, false]);
  write(root, { 'views/b.hbs': '{{asset_url "a.svg"}}' });
  expect(builds()).toBe(true);
  expect(reading.mock.calls.map(([path]) => path).filter((path) => /\.hbs$/.test(String(path)))).toEqual([
    join(root, 'views/b.hbs'),
  ]);
});

describe("the module's bundles", () => {
  const views = { 'views/a.hbs': '{{asset_tags "site"}}\n{{asset_urls "admin.core"}}' };

  test('pass by default, and the build says which names it could not check', async () => {
    expect((await built(views)).output).toContain('for bundles of the module: "site", "admin.core".');
  });

  test('may look like files once they are listed, and then any other name fails', async () => {
    const dir = viewsProject({
      ...views,
      'vite.config.mjs': pluginConfig("{ bundles: ['site', 'vendor.js'] }"),
      'views/b.hbs': '{{asset_tags "vendor.js"}}',
    });
    const { code, output } = await viteBuild(dir);
    expect([code, [...new Set(output.match(/\w\.hbs:\d/g))]]).toEqual([1, ['a.hbs:2']]);
  });
});

test('a missing folder of views and a bad option each get an error with the fix', async () => {
  expect((await viteBuild(viewsProject({}))).output).toMatch(/views is not a folder.*assets\(\{ views:/);
  expect(() => assets({ view: 'a' } as any)).toThrow('Did you mean "views"?');
  expect(() => assets({ include: ['../*.svg'] })).toThrow("inside Vite's root");
});

test.each(['esm/vite.js', 'cjs/vite-commonjs.cjs'])(
  'dist/%s loads no Nest, and the module no plugin',
  async (entry) => {
    const dist = join(PROJECT, 'dist');
    const script = `import { Session } from 'node:inspector';
    await import(process.argv[1]);
    const session = new Session();
    session.connect();
    session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
    session.post('Debugger.enable');`;
    const loadedBy = async (path) =>
      (await run(process.execPath, ['--input-type=module', '-e', script, join(dist, path)])).stdout;
    const ofPlugin = await loadedBy(entry);
    expect(ofPlugin).toContain(`${sep}vite.js`);
    expect(ofPlugin).not.toMatch(/node_modules/);
    const ofModule = await loadedBy(`${entry.slice(0, 3)}/index.js`);
    expect(ofModule).toContain('@nestjs');
    expect(ofModule).not.toMatch(/[\\/]vite(?:\.js|[\\/])/);
  },
);

test('the URL of a script that imports CSS gets a warning, unless a view links that CSS too', async () => {
  const { output } = await built({
    'views/a.hbs':
      '{{asset_url "alone.js"}}\n{{asset_url "linked.js"}} {{asset_tags "linked.js" only="css"}}',
    'alone.js': "import './a.css'; alert(1);",
    'linked.js': "import './b.css'; alert(2);",
    'a.css': 'a { color: red }',
    'b.css': 'b { color: red }',
  });
  expect(output.match(/a\.hbs:.* imports CSS/g)).toEqual(['a.hbs:1: asset_url: "alone.js" imports CSS']);
});
