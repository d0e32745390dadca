import { describe, expect, test } from 'vitest';
import { load, startApp } from '../../../support/app.js';
import { IMMUTABLE } from '../../../support/client.js';
import { withManifest } from '../../../support/files.js';

const HASHED = 'a.1f2e3d4c.js';

test.each([
  [{ '/a.css': '/a.css?id=1f' }, 'a.css', 'a.css', '/assets/a.css?id=1f', IMMUTABLE],
  [{ '/a.css': '/a.css?id=1f' }, 'a.css', '/a.css', '/assets/a.css?id=1f', IMMUTABLE],
  [{ 'a.js': `/assets/${HASHED}` }, HASHED, 'a.js', `/assets/${HASHED}`, IMMUTABLE],
  [{ 'a.js': `auto/${HASHED}` }, HASHED, 'a.js', `/assets/${HASHED}`, IMMUTABLE],
  [{ 'a.js': `auto${HASHED}` }, HASHED, 'a.js', `/assets/${HASHED}`, IMMUTABLE],
  [
    { 'autocomplete.js': 'autocomplete.js' },
    'autocomplete.js',
    'autocomplete.js',
    '/assets/autocomplete.js',
    'private, no-cache',
  ],
  [
    { 'css\\a.css': 'css\\a.1f2e3d4c.css' },
    'css/a.1f2e3d4c.css',
    'css/a.css',
    '/assets/css/a.1f2e3d4c.css',
    IMMUTABLE,
  ],
  [
    { 'js/a.js': 'js/a-d41d8cd98f.js' },
    'js/a-d41d8cd98f.js',
    'js/a.js',
    '/assets/js/a-d41d8cd98f.js',
    IMMUTABLE,
  ],
  [{ 'a.js': { src: HASHED, integrity: 'x' } }, HASHED, 'a.js', `/assets/${HASHED}`, IMMUTABLE],
  [{ 'a b.js': 'a%20b.js?1' }, 'a b.js', 'a b.js', '/assets/a%20b.js?1', IMMUTABLE],
  [{ 'app.js': 'js/app.js' }, 'js/app.js', 'app.js', '/assets/js/app.js', 'private, no-cache'],
  [
    { 'report-20260101.pdf': 'report-20260101.pdf' },
    'report-20260101.pdf',
    'report-20260101.pdf',
    '/assets/report-20260101.pdf',
    'private, no-cache',
  ],
  [
    { 'src/main.ts': { file: 'main.js', name: 'main', isEntry: true } },
    'main.js',
    'src/main.ts',
    '/assets/main.js',
    'private, no-cache',
  ],
  [
    { 'src/main.ts': { file: 'main-Cs-Pfqf4.js', isEntry: true } },
    'main-Cs-Pfqf4.js',
    'src/main.ts',
    '/assets/main-Cs-Pfqf4.js',
    IMMUTABLE,
  ],
])('%j', async (manifest, file, name, url, cacheControl) => {
  const site = await startApp('express', withManifest(manifest, [file, 'complete.js']));
  expect(site.assets.url(name)).toBe(url);
  expect(await site.get(url)).toMatchObject({
    status: 200,
    text: file,
    headers: { 'cache-control': cacheControl },
  });
});

test('an absolute URL is emitted as it is, with or without a local copy', async () => {
  const url = `https://cdn.test/x/${HASHED}`;
  for (const files of [[], [HASHED]])
    expect((await load(withManifest({ 'a.js': url }, files))).url('a.js')).toBe(url);
});

test('each entry point is a bundle, stylesheets first and without its maps', async () => {
  const files = [HASHED, `${HASHED}.map`, 'a.9a8b7c6d.css', '7.0a0b0c0d.js'];
  const entrypoints = {
    main: { assets: { js: ['7.0a0b0c0d.js', HASHED], css: ['a.9a8b7c6d.css'], map: [files[1]] } },
  };
  const assets = await load(withManifest({ 'a.js': { src: HASHED }, entrypoints }, files));
  expect(assets.urls('main')).toEqual([
    '/assets/a.9a8b7c6d.css',
    '/assets/7.0a0b0c0d.js',
    `/assets/${HASHED}`,
  ]);
});

test('no entry is implied where a runtime chunk would be missing from it', async () => {
  const assets = await load(
    withManifest({ 'a.js': HASHED, 'runtime.js': 'runtime.0a0b0c0d.js' }, [HASHED, 'runtime.0a0b0c0d.js']),
  );
  expect(() => assets.urls('a')).toThrow(/have the bundler list its entry points/);
});

describe('a Vite entry', () => {
  const loadVite = (manifest) =>
    load(
      withManifest(
        manifest,
        Object.values<any>(manifest).flatMap(({ file, css = [] }) => [file, ...css]),
      ),
    );

  test("has the CSS of its imports' imports, before its own", async () => {
    const assets = await loadVite({
      'main.ts': {
        file: 'main.js',
        name: 'main',
        isEntry: true,
        imports: ['_a'],
        dynamicImports: ['lazy.ts'],
        css: ['main.css'],
      },
      _a: { file: 'a.js', imports: ['_b'] },
      _b: { file: 'b.js', css: ['b.css'] },
      'lazy.ts': { file: 'lazy.js', isDynamicEntry: true, css: ['lazy.css'] },
    });
    expect(assets.urls('main.ts')).toEqual(['/assets/b.css', '/assets/main.css', '/assets/main.js']);
    expect(assets.urls('main')).toEqual(assets.urls('main.ts'));
  });

  test('has each of two chunks that import each other once', async () => {
    const assets = await loadVite({
      'main.ts': { file: 'main.js', isEntry: true, imports: ['_a', '_b'] },
      _a: { file: 'a.js', imports: ['_b'], css: ['a.css'] },
      _b: { file: 'b.js', imports: ['_a'], css: ['b.css'] },
    });
    expect(assets.tags('main.ts').match(/\w+\.(css|js)/g)).toEqual([
      'b.css',
      'a.css',
      'b.js',
      'a.js',
      'main.js',
    ]);
  });

  test('that imports a missing chunk is an error', async () => {
    await expect(
      loadVite({ 'main.ts': { file: 'main.js', isEntry: true, imports: ['_a'] } }),
    ).rejects.toThrow(/json:2: "main.ts" imports "_a"/);
  });
});

test('another spelling of an accent does not make a file a webpack entry', async () => {
  const assets = await load(withManifest({ '\u00e9.js': 'e\u0301.js?1' }, ['\u00e9.js']));
  expect(assets.url('\u00e9.js')).toBe('/assets/%C3%A9.js?1');
  expect(() => assets.files('\u00e9')).toThrow('Unknown bundle');
});

test.each([
  [{ allFiles: [5], entries: {} }, /json:2: "allFiles" must list files' paths/],
  [{ allFiles: [], entries: { index: 'a.js' } }, /json:4: "index" has no "initial" files/],
  [{ allFiles: [], entries: { index: { initial: { js: 'a.js' } } } }, /"index" must list files' paths/],
])("Rsbuild's manifest %j is refused", async (manifest, message) => {
  await expect(load(withManifest(manifest, ['a.js']))).rejects.toThrow(message);
});
