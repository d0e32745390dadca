import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { load, startApp } from '../support/app.js';
import { IMMUTABLE } from '../support/client.js';
import { folderForVite, write } from '../support/files.js';
import { cli, startNode, stop } from '../support/programs.js';
import { manifestIn, pluginConfig, viewsProject, viteBuild, viteCommand } from '../support/views-project.js';
import { guardFor, pathFrom, SIGNED_IN, visit } from './visit.js';

const SVG = '<svg xmlns="http://www.w3.org/2000/svg"/>';
const PATIENCE = { timeout: 60_000, interval: 100 };

async function expectBuild(dir, ...flags) {
  const { code, output } = await viteBuild(dir, ...flags);
  expect(code, output).toBe(0);
  return output;
}

async function expectFailure(dir) {
  const { code, output } = await viteBuild(dir);
  expect(code, output).toBe(1);
  return output;
}

/** What the plugin does in `vite build`. It runs once for each major version of Vite, which `installedIn` holds. */
export function testBuilds(installedIn) {
  const project = (files) => viewsProject(files, installedIn);

  test('the views are the only list of entries, and even a tiny image gets a lasting URL', async () => {
    const dir = project({
      'views/layout.hbs': `{{asset_tags "frontend/main.ts"}} {{asset_url '/frontend/logo.svg#top'}} {{asset_url "favicon.ico"}}`,
      'views/deep/page.ejs': "<%- asset_tags('frontend/print.css') %><%# asset_url('frontend/unused.svg') %>",
      'frontend/main.ts': "import './main.css'; export const answer: number = 42;",
      'frontend/main.css': 'a { color: red }',
      'frontend/print.css': 'b { color: blue }',
      'frontend/logo.svg': SVG,
      'frontend/unused.svg': `${SVG} `,
      'public/favicon.ico': 'icon',
    });
    await expectBuild(dir);
    const { assets, get, warnings } = await startApp('express', { manifestPath: manifestIn(dir) });
    expect(assets.tags('frontend/main.ts')).toMatch(
      /href="\/assets\/frontend\/main-[\w-]+\.css".*\n.*type="module"/,
    );
    expect(assets.tags('frontend/print.css')).toMatch(
      /^<link rel="stylesheet" href="\/assets\/frontend\/print-/,
    );
    expect((await get(assets.url('frontend/main.ts'))).text).toContain('as answer');
    expect(await get(assets.url('frontend/logo.svg'))).toMatchObject({
      text: SVG,
      headers: { 'cache-control': IMMUTABLE },
    });
    expect(assets.url('favicon.ico')).toBe('/assets/favicon.ico');
    expect([assets.has('frontend/unused.svg'), warnings]).toEqual([false, []]);
  });

  test("a name that leads through pnpm's links is kept, and a stylesheet uses the same font file", async () => {
    const store = 'node_modules/.pnpm/some-font@1.0.0/node_modules/some-font';
    const dir = project({
      'views/a.hbs':
        '{{asset_preload "node_modules/some-font/latin.woff2"}} {{asset_tags "node_modules/some-font/index.css"}} {{asset_tags "node_modules/some-font/index.js"}}',
      [`${store}/latin.woff2`]: 'font'.repeat(2000),
      [`${store}/index.css`]: '@font-face { font-family: a; src: url(./latin.woff2) }',
      [`${store}/index.js`]: 'console.log("from the package")',
    });
    symlinkSync(join(dir, store), join(dir, 'node_modules/some-font'));
    await expectBuild(dir);
    const { assets, get } = await startApp('express', { manifestPath: manifestIn(dir) });
    const read = async (name) => (await get(assets.url(`node_modules/some-font/${name}`))).text;
    const font = /url\((.+?)\)/.exec(await read('index.css'))![1];
    expect(pathFrom(assets.url('node_modules/some-font/index.css'), font)).toBe(
      assets.url('node_modules/some-font/latin.woff2'),
    );
    expect(await read('latin.woff2')).toBe('font'.repeat(2000));
    expect(await read('index.js')).toContain('from the package');
  });

  test("a guard for a folder refuses all that is built from it, and nothing of another page's", async () => {
    const secret = (name) => `console.log("SECRET ${name}");`;
    const rule = (name) => `.rule-${name} { content: "SECRET" }`;
    const names = [
      'admin/a.js',
      'admin/b.js',
      'admin/same.css',
      'admin/same.svg',
      'same.css',
      'same.svg',
      'shop.js',
      '[id]/c.js',
    ];
    const dir = project({
      'views/a.hbs': names.map((name) => `{{asset_preload "frontend/${name}"}}`).join(''),
      'frontend/admin/a.js': `import './shared.js'; import '../lib/help.js'; import './a.css'; import('./lazy.js');
        new Worker(new URL('./worker.js', import.meta.url)); ${secret('a')}`,
      'frontend/admin/b.js': `import './shared.js'; import '../lib/help.js'; ${secret('b')}`,
      'frontend/admin/shared.js': `import './shared.css'; ${secret('shared')}`,
      'frontend/admin/lazy.js': `import './lazy.css'; ${secret('lazy')}`,
      'frontend/admin/worker.js': secret('worker'),
      'frontend/admin/a.css': `${rule('a')} b { background: url(./plan.png) }`,
      'frontend/admin/shared.css': rule('shared'),
      'frontend/admin/lazy.css': rule('lazy'),
      'frontend/admin/plan.png': 'SECRET'.repeat(999),
      'frontend/lib/help.js': 'console.log("help")',
      'frontend/shop.js': "import './shared.js';",
      'frontend/[id]/c.js': "import '../shared.js'; console.log('c');",
      'frontend/shared.js': "import './shared.css'; console.log('shop');",
      'frontend/shared.css': '.rule-shop { color: red }',
      'frontend/admin/same.css': 'a { color: red }',
      'frontend/same.css': 'a { color: red }',
      'frontend/admin/same.svg': SVG,
      'frontend/same.svg': SVG,
    });
    await expectBuild(dir);
    const app = await startApp('express', { manifestPath: manifestIn(dir) }, guardFor('frontend/admin/'));
    for (const name of names) {
      const urls = name.endsWith('.js')
        ? app.assets.urls(`frontend/${name}`)
        : [app.assets.url(`frontend/${name}`)];
      expect((await visit(app, urls)).statuses, name).toEqual([name.startsWith('admin/') ? 403 : 200]);
      expect((await visit(app, urls, SIGNED_IN)).statuses, name).toEqual([200]);
    }
    const secrets = readdirSync(join(dir, 'build'), { recursive: true, encoding: 'utf8' }).filter(
      (path) =>
        /\.(?:js|css|png)$/.test(path) && readFileSync(join(dir, 'build', path), 'utf8').includes('SECRET'),
    );
    expect(secrets).toHaveLength(9);
    for (const path of secrets) expect((await app.get(`/assets/${path}`)).status, path).toBe(403);
  });

  test('styles apply in the order of their imports, whatever other pages share', async () => {
    const pages = { a: 'base one', b: 'two base', c: 'three base four', d: 'x y', e: 'y x' };
    const importsOf = (list) => list.replace(/\w+/g, "import './$&.css';");
    const dir = project({
      'views/a.hbs': Object.keys(pages)
        .map((page) => `{{asset_tags "${page}.js"}}`)
        .join(''),
      'lazy.js': `${importsOf('late five')} alert('lazy');`,
      'other.js': `${importsOf('late')} alert('other');`,
    });
    const rules = `${Object.values(pages).join(' ')} late five`.split(' ');
    for (const rule of rules) write(dir, { [`${rule}.css`]: `.rule-${rule} { color: red }` });
    for (const [page, list] of Object.entries(pages))
      write(dir, { [`${page}.js`]: `${importsOf(list)} alert('${page}');` });
    write(dir, { 'a.js': `${importsOf(pages.a)} import('./lazy.js'); import('./other.js');` });
    await expectBuild(dir);
    const app = await startApp('express', { manifestPath: manifestIn(dir) });
    for (const [page, list] of Object.entries(pages))
      expect((await visit(app, app.assets.urls(`${page}.js`))).rules.join(' ')).toBe(list);
    // Vite's code adds a lazy chunk's stylesheets in the order of this list.
    expect((await app.get(app.assets.url('a.js'))).text).toMatch(/late-[\w-]+\.css.*lazy-[\w-]+\.css/);
  });

  test.each([
    '',
    'build: { cssCodeSplit: false }',
    'experimental: { renderBuiltUrl: () => ({ relative: true }) }',
  ])('one build works under any baseUrl, with { %s }', async (fields) => {
    const dir = project({
      'vite.config.mjs': pluginConfig('', fields),
      'views/a.hbs': '{{asset_tags "frontend/shop/a.js"}}',
      'frontend/shop/a.js':
        "import './a.css'; import font from '../fonts/a.woff2'; import('./lazy.js'); alert(font);",
      'frontend/shop/a.css': 'a { src: url(../fonts/a.woff2); background: url(/logo.png) }',
      'frontend/shop/lazy.js': "import './lazy.css'; alert(1);",
      'frontend/shop/lazy.css': 'b { color: red }',
      'frontend/fonts/a.woff2': 'font'.repeat(2000),
      'public/logo.png': 'logo',
    });
    await expectBuild(dir);
    const baseUrl = 'https://cdn.example.com/static';
    const { assets, get } = await startApp('express', {
      manifestPath: manifestIn(dir),
      baseUrl,
      routePath: '/assets',
    });
    const throughCdn = (url) =>
      get(pathFrom('/', url).replace(/^\/(?:static\/)?/, (start) => (start === '/' ? '/none/' : '/assets/')));
    const found: string[] = [];
    for (const url of assets.urls('frontend/shop/a.js')) {
      for (const [path] of (await throughCdn(url)).text.matchAll(/[\w./-]+\.(?:woff2|png|css)\b/g)) {
        expect((await throughCdn(pathFrom(url, path))).status, path).toBe(200);
        found.push(path.split('.').at(-1)!);
      }
    }
    expect(found.sort()).toEqual([
      ...(fields.includes('cssCodeSplit') ? [] : ['css']),
      'png',
      'woff2',
      'woff2',
    ]);
    expect(assets.inline('frontend/shop/a.js', { only: 'css' })).toContain(`${baseUrl}/frontend/fonts/a-`);
  });

  test("the server's .env makes no development build, and a later plugin's input is built", async () => {
    const later = `{ name: 'later', config: () => ({ build: { rollupOptions: { input: { extra: 'extra.js' } } } }),
      configResolved: ({ build }) => console.log('hashed:', build.assetsDir) }`;
    const dir = project({
      'vite.config.mjs': pluginConfig().replace('assets()', `assets(), ${later}`),
      '.env': 'NODE_ENV=development\nVITE_SHOP=tea',
      'views/a.hbs': '{{asset_tags "a.js"}}',
      'a.js': 'alert(`${process.env.NODE_ENV} ${import.meta.env.VITE_SHOP}`)',
      'extra.js': 'alert(1)',
    });
    // vite-plugin-pwa never updates a file whose path starts with `assetsDir`.
    expect(await expectBuild(dir)).toMatch(/hashed: \w/);
    const { assets, get } = await startApp('express', { manifestPath: manifestIn(dir) });
    expect((await get(assets.url('a.js'))).text).toContain('production tea');
    expect(assets.urls('extra')).toHaveLength(1);
  });

  test('a classic script is copied, so that it keeps its globals, and a module is built', async () => {
    const files = {
      'frontend/greet.js': 'function greet() { return "hello"; }',
      'frontend/umd.js': 'typeof exports === "object" ? (exports.a = 1) : (self.a = 1);',
      'frontend/tagged.js': 'console.log( "no imports" );',
      'frontend/module.js': 'console.log( import.meta.env.MODE );',
      'frontend/lazy.js': 'import( "./tagged.js" );',
    };
    const helperFor = (name) => (/umd|tagged/.test(name) ? 'asset_tags' : 'asset_url');
    const calls = Object.keys(files).map((name) => `{{${helperFor(name)} "${name}"}}`);
    const dir = project({ 'views/a.hbs': calls.join('\n'), ...files });
    await expectBuild(dir);
    const { assets, get } = await startApp('express', { manifestPath: manifestIn(dir) });
    const copied: string[] = [];
    for (const [name, source] of Object.entries(files)) {
      const { text, headers } = await get(assets.url(name));
      expect(headers['cache-control']).toBe(IMMUTABLE);
      if (text === source) copied.push(name);
    }
    expect(copied).toEqual(['frontend/greet.js', 'frontend/umd.js']);
  });

  test("the config's own settings, entries and short names stay", async () => {
    const build = `outDir: 'out', assetsDir: 'static', manifest: 'list.json', rollupOptions: { input: { main: 'frontend/app.js', 'admin.core': 'frontend/admin.js' } }`;
    const dir = project({
      'vite.config.mjs': pluginConfig('{ bundles: [] }', `base: '/files/', build: { ${build} }`),
      'views/a.hbs':
        '{{asset_tags "main"}} {{asset_tags "admin.core"}} {{asset_tags "frontend/app.js"}} {{asset_tags "frontend/other/main.js"}}',
      'frontend/app.js': 'console.log("app")',
      'frontend/admin.js': 'console.log("admin")',
      'frontend/other/main.js': 'console.log("other")',
    });
    await expectBuild(dir);
    const assets = await load({ manifestPath: join(dir, 'out/list.json'), baseUrl: '/files' });
    expect(assets.urls('main')).toEqual([assets.url('frontend/app.js')]);
    expect(assets.url('frontend/other/main.js')).toMatch(/^\/files\/static\//);
    expect(readdirSync(join(dir, 'out/static'))).toHaveLength(3);
  });

  test.each([
    ['vite.config.cjs', "module.exports = { plugins: [require('nestjs-assets/vite')()] };"],
    ['vite.config.cts', pluginConfig()],
    // With no "type" in package.json, Vite compiles this one to CommonJS.
    ['vite.config.ts', pluginConfig()],
  ])('it loads from %s, and views that name only public files get a build', async (name, config) => {
    const dir = project({
      'package.json': {},
      [name]: config,
      'views/a.hbs': '{{asset_url "logo.svg"}}',
      'public/logo.svg': SVG,
    });
    await expectBuild(dir);
    expect((await load({ manifestPath: manifestIn(dir) })).url('logo.svg')).toBe('/assets/logo.svg');
  });

  test('one failure lists each wrong name, with its template, its line and a suggestion', async () => {
    const dir = project({
      'views/a.hbs': [
        '{{asset_url "frontend/Logo.svg"}}',
        '{{asset_tags "frontend/main.js"}}',
        '{{asset_url "./frontend/logo.svg"}}',
        '{{asset_tags "frontend/logo.svg"}}',
        '{{asset_inline "frontend/main.ts" nonce=nonce}}',
        '{{asset_inline "frontend/main.ts" only="css"}} {{asset_tags "site"}}',
      ].join('\r\n'),
      'frontend/logo.svg': SVG,
      'frontend/main.ts': "import('./lazy.ts');",
      'frontend/lazy.ts': 'console.log(1)',
    });
    const output = await expectFailure(dir);
    expect(output).toMatch(
      /a\.hbs:1: asset_url: "frontend\/Logo.svg" is no file .* Did you mean "frontend\/logo.svg"/,
    );
    expect(output).toMatch(/a\.hbs:2: asset_tags: .* Did you mean "frontend\/main.ts"/);
    expect(output).toMatch(/a\.hbs:3: asset_url: .* Did you mean "frontend\/logo.svg"/);
    expect(output).toMatch(/a\.hbs:4: asset_tags: .* is neither a stylesheet nor a script/);
    expect(output).toMatch(/a\.hbs:5: asset_inline: .*cannot be inlined/);
    expect(output).not.toContain('a.hbs:6');
  });

  test('no name publishes a dotfile or a file outside the project, even through a link', async () => {
    // It lies beside the project, so a name that starts with "../" reaches it.
    const outside = folderForVite({ 'key.txt': 'SECRET' });
    const names = [
      '.env',
      'frontend/../.env',
      '.git/config',
      'to-env.txt',
      'to-outside.txt',
      'to-folder/key.txt',
    ];
    names.push(
      `../${outside.split('/').at(-1)}/key.txt`,
      join(outside, 'key.txt'),
      'node_modules/lib/to-env.txt',
    );
    const dir = project({
      'vite.config.mjs': pluginConfig("{ include: ['**/*.txt', '.env', '.*/*'] }"),
      'views/a.hbs': names.map((name) => `{{asset_url "${name}"}}`).join('\n'),
      '.env': 'SECRET=1',
      '.git/config': 'SECRET',
      'frontend/a.txt': 'public',
      'node_modules/lib/index.js': '',
    });
    for (const link of ['to-env.txt', 'node_modules/lib/to-env.txt'])
      symlinkSync(join(dir, '.env'), join(dir, link));
    symlinkSync(join(outside, 'key.txt'), join(dir, 'to-outside.txt'));
    symlinkSync(outside, join(dir, 'to-folder'));

    const output = await expectFailure(dir);
    const causes = names.map(
      (_, at) => new RegExp(`a\\.hbs:${at + 1}: .*?(dotfile|outside|no file)`).exec(output)?.[1],
    );
    expect(causes.join()).toBe('dotfile,dotfile,dotfile,dotfile,outside,outside,outside,no file,outside');
    const built = readdirSync(join(dir, 'build'), { recursive: true, withFileTypes: true }).filter((entry) =>
      entry.isFile(),
    );
    const text = built.map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'utf8')).join();
    expect(text).toContain('public');
    expect(text).not.toContain('SECRET');
  });

  test('a watching build picks up a name in an edited view, in a new view, and after a failure', async () => {
    const dir = project({
      'views/a.hbs': '{{asset_tags "frontend/a.js"}}',
      'frontend/a.js': 'console.log("a")',
      'frontend/b.js': 'console.log("b")',
      'frontend/c.svg': SVG,
      'frontend/d.css': 'a { color: red }',
    });
    const { args, options } = viteCommand(dir, 'build', '--watch');
    const { child, started, output } = startNode(args, /built in/, options);
    onTestFinished(() => stop(child));
    await started;
    // The watcher gives no sign when it is ready, so the edit is saved again until it is seen. It is not saved after
    // that, since one more build would hide it if the next edit started none.
    const editUntil = (files, check) =>
      vi.waitFor(
        () => {
          try {
            check();
          } catch (error) {
            write(dir, files);
            throw error;
          }
        },
        { ...PATIENCE, interval: 1000 },
      );
    const lists = (name) => () => expect(readFileSync(manifestIn(dir), 'utf8'), output()).toContain(name);

    await editUntil({ 'views/a.hbs': '{{asset_tags "frontend/b.js"}}' }, lists('frontend/b.js'));
    await editUntil({ 'views/new/c.hbs': '{{asset_url "frontend/c.svg"}}' }, lists('frontend/c.svg'));
    await editUntil({ 'views/a.hbs': '{{asset_tags "frontend/D.css"}}' }, () =>
      expect(output()).toContain('Did you mean'),
    );
    await editUntil({ 'views/a.hbs': '{{asset_tags "frontend/d.css"}}' }, lists('frontend/d.css'));
    await editUntil({ 'views/a.hbs': '{{asset_tags "frontend/fresh.js"}}' }, () =>
      expect(output()).toContain('"frontend/fresh.js" is no file'),
    );
    await editUntil({ 'frontend/fresh.js': 'console.log("fresh")' }, lists('frontend/fresh.js'));

    await vi.waitFor(() => expect(output().trimEnd()).toMatch(/built in \S+$/), PATIENCE);
    write(dir, { 'build/deploy.sh': 'mine' });
    await editUntil({ 'views/a.hbs': '{{asset_tags "frontend/a.js"}}' }, () =>
      expect(output()).toContain('did not build: deploy.sh'),
    );
    expect(readFileSync(join(dir, 'build/deploy.sh'), 'utf8')).toBe('mine');
    rmSync(join(dir, 'build/deploy.sh'));
    await editUntil({ 'views/a.hbs': '{{asset_tags "frontend/b.js"}}' }, lists('frontend/b.js'));
  });

  describe('the folder that Vite empties', () => {
    const APP = {
      'views/a.hbs': '{{asset_tags "a.js"}}',
      'a.js': `import './a.css'; new Worker(new URL('./worker.js', import.meta.url)); alert("${'a'.repeat(999)}");`,
      'a.css': 'a { color: red }',
      'worker.js': 'postMessage(1)',
      'public/robots.txt': 'Allow: /\n'.repeat(99),
    };
    const withPlugin = (hooks) =>
      `import { writeFileSync } from 'node:fs';\n${pluginConfig().replace('assets()', `assets(), { name: 'other', ${hooks} }`)}`;

    test("stops the build if it holds a user's file, before a first build and after one", async () => {
      const dir = project(APP);
      for (let round = 0; round < 2; round++) {
        write(dir, { 'build/deploy.sh': 'mine' });
        expect(await expectFailure(dir)).toMatch(/did not build: deploy\.sh\. .*outDir/);
        expect(readFileSync(join(dir, 'build/deploy.sh'), 'utf8')).toBe('mine');
        rmSync(join(dir, 'build/deploy.sh'));
        await expectBuild(dir);
      }
    });

    test.each([
      ["outDir: 'build'", false],
      ["outDir: 'out'", true],
      ['emptyOutDir: false', true],
    ])("is Vite's own affair with %s", async (setting, stays) => {
      const config = pluginConfig('', `build: { ${setting} }`);
      const dir = project({ ...APP, 'vite.config.mjs': config, 'build/deploy.sh': 'mine' });
      await expectBuild(dir);
      expect(existsSync(join(dir, 'build/deploy.sh'))).toBe(stays);
    });

    test("may hold another plugin's files, compressed copies, and a public file that is gone", async () => {
      const config = withPlugin("closeBundle() { writeFileSync('build/sw.js', '') }");
      const dir = project({ ...APP, 'vite.config.mjs': config });
      await expectBuild(dir);
      expect((await cli(['compress', 'build'], { cwd: dir })).stdout).toMatch(/[1-9] written/);
      rmSync(join(dir, 'public/robots.txt'));
      await expectBuild(dir);
      expect(readdirSync(join(dir, 'build')).filter((name) => /robots|\.gz$/.test(name))).toEqual([]);
    });

    test.each([
      ['renderChunk', 'throw new Error("failed")'],
      ['renderChunk', 'process.exit(1)'],
      ['writeBundle', 'process.exit(1)'],
    ])('may hold what a build left when its %s ran %s', async (hook, code) => {
      const dir = project({ ...APP, 'vite.config.mjs': withPlugin(`${hook}() { ${code} }`) });
      await expectFailure(dir);
      expect(existsSync(join(dir, 'build/robots.txt'))).toBe(true);
      rmSync(join(dir, 'public/robots.txt'));
      await expectBuild(write(dir, { 'vite.config.mjs': pluginConfig() }));
    });

    test("may hold a build that only Vite's manifest describes, but no user's file beside it", async () => {
      const dir = project(APP);
      await expectBuild(dir, '--outDir', 'build', '--sourcemap');
      expect(readdirSync(join(dir, 'build/.vite'))).toEqual(['manifest.json']);
      write(dir, { 'build/scripts/deploy.sh': 'mine' });
      expect(await expectFailure(dir)).toContain('did not build: scripts/deploy.sh. ');
      rmSync(join(dir, 'build/scripts/deploy.sh'));
      await expectBuild(dir);
    });
  });

  test('a build for the server leaves the build for browsers alone', async () => {
    const dir = project({
      'views/a.hbs': '{{asset_tags "a.js"}}',
      'a.js': 'alert(1)',
      'ssr.js': 'export default 1',
    });
    await expectBuild(dir);
    await expectBuild(dir, '--ssr', 'ssr.js');
    expect(existsSync(manifestIn(dir))).toBe(true);
    expect(readdirSync(join(dir, 'dist'))).toEqual([expect.stringMatching(/^ssr\.m?js$/)]);
  });
}
