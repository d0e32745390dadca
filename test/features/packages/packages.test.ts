import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { captureWarnings, load, startApp } from '../../support/app.js';
import { IMMUTABLE } from '../../support/client.js';
import { folder, write } from '../../support/files.js';
import { inProject, pkg } from '../../support/packages.js';

const bare = (url) => url.replace(/\.[0-9a-f]{8}(?=\.)/, '').replace('/assets/_npm/', '');
const mapped = (specifiers) =>
  Object.fromEntries(Object.entries(specifiers).map(([key, url]) => [bare(key), bare(url)]));
const ESM = 'export default 1';

test.each([
  [
    'exports, for a browser',
    { exports: { node: './n.js', browser: { require: './c.js', import: './a.js' } }, module: 'b.js' },
    'x',
    'a.js',
  ],
  ['exports, for production', { exports: { development: './b.js', production: './a.js' } }, 'x', 'a.js'],
  ['a pattern in exports', { exports: { './lib/*': './*.js' } }, 'x/lib/a', 'a.js'],
  [
    'the next condition, where a nested one has no match',
    { exports: { browser: { worker: './b.js' }, default: './a.js' } },
    'x',
    'a.js',
  ],
  [
    'the pattern with the longest start',
    { exports: { './l/a*': './a.js', './*/a-long': './b.js' } },
    'x/l/a-long',
    'a.js',
  ],
  [
    'the longer of two patterns with one start',
    { exports: { './*.js': './a.js', './*': './b.js' } },
    'x/c.js',
    'a.js',
  ],
  ['the first valid target', { exports: ['../b.js', { node: './b.js' }, './a.js'] }, 'x', 'a.js'],
  ['index.js, where main is missing', { main: 'gone.js' }, 'x', 'index.js'],
  ['module before main', { module: 'a.js', main: 'b.js' }, 'x', 'a.js'],
  ['main with no extension', { main: './a' }, 'x', 'a.js'],
  ['module, where browser is no module', { browser: 'umd.js', module: 'a.js' }, 'x', 'a.js'],
  ['a file that browser replaces', { main: 'b.js', browser: { './b.js': './a.js' } }, 'x', 'a.js'],
  ['index.js', {}, 'x', 'index.js'],
  ['a folder with a package.json', {}, 'x/sub', 'b.js'],
  ['a path that exports hides', { exports: './a.js' }, 'x/b.js', 'b.js'],
])('a specifier is resolved by %s', async (_, json, specifier, expected) => {
  const files = {
    'a.js': ESM,
    'b.js': ESM,
    'index.js': ESM,
    'umd.js': 'typeof exports',
    'sub/package.json': { module: '../b.js' },
  };
  const assets = await load({ root: inProject(pkg('x', json, files)), packages: [specifier] });
  expect(mapped(assets.importMap().imports)).toEqual({ [specifier]: `x/${expected}` });
  expect(assets.tags(specifier)).toBe(`<script type="module" src="${assets.url(specifier)}"></script>`);
});

test('all that is imported or referred to is served, and nothing else', async () => {
  const root = inProject({
    ...pkg(
      '@s/x',
      { main: 'x.js', imports: { '#env': { node: './secret.js', default: './env.js' } } },
      {
        'x.js': `import './lib/a'; export * from 'dep'; import '#env'; import('./lazy.js'); import('node:fs'); import(name);
        import data from './data.json' with { type: 'json' }; // import './secret.js'
        const text = "import './secret.js'";`,
        'lib/a.js': "import '../x.js'",
        'env.js': ESM,
        'lazy.js': ESM,
        'secret.js': ESM,
        'data.json': '1',
        'x.css': '@import "more.css"; a { b: url(data:,) url(../../dep/package.json) }',
        'more.css': 'a { b: url("fonts/a b.woff2?v=1") }',
        'fonts/a b.woff2': 'font',
        'x.min.js': 'window.x = 1',
      },
    ),
    ...pkg('dep', {}, { 'index.js': ESM }),
  });
  const site = await startApp('express', { root, packages: ['@s/x', '@s/x/x.css', '@s/x/x.min.js'] });
  const { imports, scopes } = site.assets.importMap();
  expect(mapped(imports)).toEqual({
    '@s/x': '@s/x/x.js',
    dep: 'dep/index.js',
    '@s/x/lib/a': '@s/x/lib/a.js',
    ...Object.fromEntries(['x.js', 'lazy.js', 'data.json'].map((name) => [`@s/x/${name}`, `@s/x/${name}`])),
  });
  expect(Object.entries(scopes!).map(([scope, own]) => [scope, mapped(own)])).toEqual([
    ['/assets/_npm/@s/x/', { '#env': '@s/x/env.js' }],
  ]);
  for (const url of Object.values(imports))
    expect((await site.get(url)).headers['cache-control']).toBe(IMMUTABLE);
  expect(
    [...site.assets.tags('@s/x').matchAll(/modulepreload" href="([^"]+)/g)].map(([, url]) => bare(url)),
  ).toEqual(['@s/x/lib/a.js', 'dep/index.js', '@s/x/env.js']);
  expect(site.assets.tags('@s/x/x.min.js')).toMatch(/^<script src=/);

  const more = /"(more\.\w+\.css)"/.exec((await site.get(site.assets.url('@s/x/x.css'))).text)![1];
  const font = /"(fonts[^"]+)"/.exec((await site.get(`/assets/_npm/@s/x/${more}`)).text)![1];
  expect(await site.get(`/assets/_npm/@s/x/${font}`)).toMatchObject({
    text: 'font',
    headers: { 'cache-control': IMMUTABLE },
  });
  for (const path of ['@s/x/secret.js', '@s/x/package.json', 'dep/package.json'])
    expect((await site.get(`/assets/_npm/${path}`)).status, path).toBe(404);
});

test.each([
  ['missing', {}, 'x', /lists "x", but x is not installed in or above .*Run: npm install x/],
  [
    'CommonJS',
    pkg('x', {}, { 'index.js': 'module.exports = 1' }),
    'x',
    /x has no ES module to import.*by its path/,
  ],
  ['a classic script', pkg('x.js', {}, { 'index.js': 'window.x = 1' }), 'x.js', /x\.js has no ES module/],
  ['CommonJS by path', pkg('x', {}, { 'a.js': 'exports.a = 1' }), 'x/a.js', /x has no ES module/],
  [
    'for Node only',
    pkg('x', { exports: { node: './a.js' } }, { 'a.js': ESM }),
    'x',
    /"exports" of x list no file for browsers/,
  ],
  [
    'closed to browsers',
    pkg('x', { exports: { browser: null, default: './a.js' } }, { 'a.js': ESM }),
    'x',
    /list no file for browsers/,
  ],
  [
    'replaced by itself',
    pkg('x', { browser: { './index.js': 'x' } }, { 'index.js': ESM }),
    'x',
    /has no file x/,
  ],
  ['without that file', pkg('x', {}, {}), 'x/none.css', /has no file \.\/none\.css/],
  [
    'short of a dependency',
    pkg('x', {}, { 'index.js': "import 'peer'" }),
    'x',
    /index\.js imports "peer", but .*npm install peer/,
  ],
  [
    'built on CommonJS',
    { ...pkg('x', {}, { 'index.js': "import 'y'" }), ...pkg('y', {}, { 'index.js': 'exports.y = 1' }) },
    'x',
    /imports "y", but y has no ES module/,
  ],
  ["built on Node's own", pkg('x', {}, { 'index.js': "import 'node:fs'" }), 'x', /a built-in module of Node/],
  [
    'importing CSS',
    pkg('x', {}, { 'index.js': "import './a.css'", 'a.css': '' }),
    'x',
    /imports only scripts/,
  ],
  [
    'reaching outside itself',
    { ...pkg('x', {}, { 'index.js': "import '../../secret.js'" }), 'secret.js': ESM },
    'x',
    /to no file of the package/,
  ],
  [
    'named as a file is',
    { ...pkg('x.js', {}, { 'index.js': ESM }), 'public/x.js': '' },
    'x.js',
    /both in the option "packages" and the name of/,
  ],
])('a package that is %s stops startup, also in development', async (_, files, specifier, message) => {
  const root = inProject(files);
  for (const autoReload of [false, true])
    await expect(load({ root, packages: [specifier], autoReload })).rejects.toThrow(message);
});

test.each([
  [{ packages: ['../secret'] }, /"packages" must be an array of import specifiers/],
  [{ packages: ['x/../../secret.js'] }, /"packages" must be/],
  [{ packages: ['x'], site: true }, /"packages" is for a plain folder/],
])('%j is refused', async (options, message) => {
  await expect(load({ root: folder(), ...options })).rejects.toThrow(message);
});

test('startup warns of an import that is not listed', async () => {
  const warnings = captureWarnings();
  const root = inProject({
    ...pkg('x', {}, { 'index.js': ESM }),
    'public/a.js': "import 'x'; import 'x/more.js'",
  });
  await load({ root, packages: ['x'] });
  expect(warnings).toEqual([expect.stringMatching(/a\.js imports "x\/more\.js".*Add it/)]);
});

test("a package's files get integrity and compression, and outlive its upgrade in the archive", async () => {
  const text = `${ESM}; // ${'padding '.repeat(100)}`;
  const root = inProject(pkg('x', {}, { 'index.js': text }));
  const options = {
    root,
    packages: ['x'],
    integrity: true,
    compress: true,
    archive: { store: new DirectoryStore(folder()) },
  };
  const old = await load(options);
  expect(old.importMap().integrity).toEqual({ [old.url('x')]: old.integrity('x') });
  write(dirname(root), pkg('x', { version: '2.0.0' }, { 'index.js': `${text}2` }));
  const site = await startApp('express', options);
  expect((await site.get(old.url('x'))).text).toBe(text);
  expect(
    (await site.get(site.assets.url('x'), { 'accept-encoding': 'br' })).headers['content-encoding'],
  ).toBe('br');
});

test("a URL in a package's CSS publishes only the file that it names", async () => {
  captureWarnings();
  const css = 'a { b: url(?x) url(.) url(./) url(index) url(%00) }';
  const root = inProject(pkg('x', {}, { 'a.css': css, 'index.js': ESM }));
  const site = await startApp('express', { root, packages: ['x/a.css'] });
  expect((await site.get(site.assets.url('x/a.css'))).text).toBe(css);
  expect((await site.get('/assets/_npm/x/index.js')).status).toBe(404);
});

test('what a module finds through import.meta.url is immutable, and outlives an upgrade', async () => {
  const version = (wasm) =>
    pkg(
      'x',
      {},
      {
        'index.js': `new URL('a.wasm', import.meta.url); new Worker(new URL("./w/worker.js?v=1", import.meta.url));
        new URL('.', import.meta.url); 'secret.js'; // new URL('secret.js', import.meta.url)`,
        'w/worker.js': "import './part.js'",
        'w/part.js': 'export default (name = `b.wasm`) => new URL(name, import.meta.url)',
        'w/b.wasm': 'b',
        'a.wasm': wasm,
        'secret.js': ESM,
      },
    );
  const root = inProject(version('old'));
  const options = { root, packages: ['x'], archive: { store: new DirectoryStore(folder()) } };
  const old = await load(options);
  write(dirname(root), version('new'));
  const site = await startApp('express', options);
  const beside = (assets, name) => site.get(`${dirname(assets.url('x'))}/${name}`);
  expect([(await beside(old, 'a.wasm')).text, (await beside(site.assets, 'a.wasm')).text]).toEqual([
    'old',
    'new',
  ]);
  for (const name of ['a.wasm', 'w/worker.js?v=1', 'w/part.js', 'w/b.wasm'])
    expect((await beside(site.assets, name)).headers['cache-control'], name).toBe(IMMUTABLE);
  expect([(await beside(site.assets, 'secret.js')).status, site.warnings]).toEqual([404, []]);
});

test('startup warns of a file or a worker that a module will fail to load', async () => {
  const warnings = captureWarnings();
  const root = inProject({
    ...pkg(
      'x',
      {},
      {
        'index.js':
          "new URL('gone.wasm', import.meta.url); new URL('../dep/index.js', import.meta.url); new URL('w.js', import.meta.url)",
        'w.js': "import 'dep'; import 'absent'",
      },
    ),
    ...pkg('dep', {}, { 'index.js': ESM }),
  });
  await load({ root, packages: ['x'] });
  for (const message of [
    /looks for "gone\.wasm"/,
    /looks for "\.\.\/dep/,
    /npm install absent/,
    /w\.js may run as a worker.*"dep"/,
  ])
    expect(warnings.join('\n')).toMatch(message);
});

test('in a hashed folder, a module is known by its syntax, and what it imports statically is preloaded', async () => {
  const root = folder({
    'js/main.js':
      "import './a.js'; import '/assets/b.js'; import('./lazy.js'); import './none.js'; import 'https://a.test/c.js'",
    'js/a.js': "\uFEFFimport '../b.js'; import './main.js'; export * from '../deep er.js'",
    'b.js': '',
    'deep er.js': '',
    'js/lazy.js': '',
    'classic.js': "import('./b.js')",
    'broken.js': 'import {',
  });
  const assets = await load({ root });
  const preload = (name) => `<link rel="modulepreload" href="${assets.url(name)}">`;
  expect(assets.tags('js/main.js').split('\n')).toEqual([
    ...['b.js', 'deep er.js', 'js/a.js'].map(preload),
    `<script type="module" src="${assets.url('js/main.js')}"></script>`,
  ]);
  for (const name of ['classic.js', 'broken.js'])
    expect(assets.tags(name)).toBe(`<script src="${assets.url(name)}"></script>`);
});
