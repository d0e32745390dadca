import { join, sep } from 'node:path';
import { describe, expect, test } from 'vitest';
import assets from '../../src/vite.js';
import { load } from '../support/app.js';
import { PROJECT } from '../support/files.js';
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
