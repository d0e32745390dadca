import { rmSync, symlinkSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { AssetConfigError, AssetNotFoundError } from '../src/index.js';
import { captureWarnings, load } from './support/app.js';
import { build, folder, PROJECT, withManifest } from './support/files.js';
import { run } from './support/programs.js';

const simple = () =>
  withManifest({ 'js/app.js': 'js/app.js?abc', 'a b.css': 'a b.css?v=1&x=2' }, ['js/app.js', 'a b.css']);

test.each([
  [undefined, '/assets/js/app.js?abc'],
  ['/assets/', '/assets/js/app.js?abc'],
  ['/', '/js/app.js?abc'],
  ['https://cdn.test/s', 'https://cdn.test/s/js/app.js?abc'],
  ['//cdn.test', '//cdn.test/js/app.js?abc'],
])('baseUrl %s gives %s', async (baseUrl, url) => {
  const assets = await load({ ...simple(), baseUrl });
  expect([assets.url('js/app.js'), assets.url('/js/app.js')]).toEqual([url, url]);
});

test('it answers from memory once the build is gone', async () => {
  const options = simple();
  const assets = await load({ ...options, bundles: { all: ['a b.css', 'js/app.js'] } });
  rmSync(assets.assetRoot(), { recursive: true });
  expect(assets.assetRoot()).toBe(join(options.manifestPath, '..'));
  expect(assets.urls('all')).toEqual(['/assets/a%20b.css?v=1&x=2', '/assets/js/app.js?abc']);
  expect(assets.url('js/app.js#part')).toBe('/assets/js/app.js?abc#part');
  expect([assets.has('js/app.js'), assets.has('constructor')]).toEqual([true, false]);
  expect(assets.importMap()).toEqual({ imports: { '/assets/js/app.js': '/assets/js/app.js?abc' } });
});

test.each([
  ['js/app.js', 'abc', true],
  ['/assets/js/app.js', 'abc', true],
  ['/assets/a%20b.css', 'v=1&x=2', true],
  ['a b.css', 'v=1', false],
  ['js/app.js', '', false],
  ['/assets-old/js/app.js', 'abc', false],
  ['constructor', 'abc', false],
])('checkCacheBuster(%j, %j) is %s', async (path, query, expected) => {
  expect((await load(simple())).checkCacheBuster(path, query)).toBe(expected);
});

test('an unknown asset names the manifest and the nearest name', async () => {
  const assets = await load(simple());
  expect(() => assets.url('js/ap.js')).toThrow(
    /Unknown asset "js\/ap.js" in .*manifest.json\. Did you mean "js\/app.js"\?/,
  );
  expect(() => assets.url('constructor')).toThrow(AssetNotFoundError);
  expect(() => assets.url(undefined as any)).toThrow(/in a template, put it in quotes/);
});

test('passthrough returns an unknown name under the base URL, as text, and warns once', async () => {
  const warnings = captureWarnings();
  const assets = await load({ ...simple(), onMissing: 'passthrough', baseUrl: '/' });
  expect([assets.url('//x "y".js'), assets.url('//x "y".js')]).toEqual([
    '/x%20%22y%22.js',
    '/x%20%22y%22.js',
  ]);
  expect(warnings).toHaveLength(1);
});

test.each([
  ['a byte-order mark', (text) => `\ufeff${text}`],
  ['decomposed accents', (text) => text.normalize('NFD')],
])('a manifest saved with %s gives the same URL', async (_, save) => {
  const assets = await load(withManifest(save('{\r\n"é.js": "é.js?1"\r\n}'), ['é.js']));
  expect(assets.url('é.js')).toBe('/assets/%C3%A9.js?1');
});

describe('a bad manifest stops startup', () => {
  test.each([
    ['', /manifest\.json: .*not valid JSON \(Unexpected end of JSON input\)\. Run the build again/],
    ['{\n"a.js": "a.js?1",\n}', /manifest\.json: .*not valid JSON .*at position 20/],
    ['{\n"a.js":\n\n oops}', /manifest\.json: .*Unexpected token.*oops.*correct the file/],
    [Buffer.from('\ufeff{}', 'utf16le'), /manifest\.json: .*Save it as UTF-8/],
    [Buffer.from('{"é.js":"é.js?1"}', 'latin1'), /manifest\.json: .*Save it as UTF-8/],
    [
      '[]',
      /format is unknown.*h-assets, Vite, webpack-manifest-plugin, webpack-assets-manifest, esbuild.*gulp-rev, Laravel Mix/,
    ],
    ['{"name":"app","version":"1.0.0"}', /format is unknown/],
    ['{"name":"App","start_url":"/","icons":[]}', /this is a web app manifest/],
    ['{"a.js":"a.js?1",\n"b.js":5}', /manifest\.json:2: "b.js" must map to a file's path/],
    ['{"a.js":"a.js?1",\n"b.js":"b.js?1",\n"c.js":"c.js"}', /json:2: "b.js".*not in .*\n.*json:3: "c.js"/],
    ['{"b.js":"../b.js?1"}', /"b.js" points to "..\/b.js\?1", which is outside the root/],
    ['{"b.js":"/static/a.js"}', /prefix is not baseUrl/],
    ['{"b.json":".b.json"}', /dotfile/],
  ])('%j', async (text, message) => {
    const error = await load(withManifest(text, ['a.js', '.b.json'])).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(AssetConfigError);
    expect(error.message).toMatch(message);
  });

  test('an entry that links out of the root', async () => {
    const dir = folder({ secret: 'x', 'build/manifest.json': { 'a.js': 'a.js?1' } });
    symlinkSync(join(dir, 'secret'), join(dir, 'build/a.js'));
    await expect(load({ manifestPath: join(dir, 'build/manifest.json') })).rejects.toThrow(
      /link that leads outside the root/,
    );
  });

  test('a missing one, naming the one that Vite wrote', async () => {
    const dir = folder({ 'dist/.vite/manifest.json': {} });
    await expect(load({ manifestPath: join(dir, 'dist/manifest.json') })).rejects.toThrow(
      /does not exist.*dist\/\.vite\/manifest\.json/,
    );
  });

  test('one over 32 MiB', async () => {
    const options = build({});
    truncateSync(options.manifestPath, 32 * 1024 * 1024 + 1);
    await expect(load(options)).rejects.toThrow(/manifest\.json: .*32 MiB/);
  });

  test('one whose folder is the whole project', async () => {
    await expect(load({ manifestPath: join(PROJECT, 'meta.json') })).rejects.toThrow(
      /all the source.*Set "root"/,
    );
  });
});

test.each([
  [{ manifestpath: 'x' }, /"manifestpath" is unknown\. Did you mean "manifestPath"/],
  [{ helpers: { ejz: true } }, /"helpers.ejz" is unknown\. Did you mean "ejs"/],
  [{ helpers: { handlebars: {} } }, /"helpers.handlebars" must be hbs/],
  [{ baseUrl: 'assets' }, /"baseUrl" must be a path such as "\/assets"/],
  [{ baseUrl: '/a?b' }, /"baseUrl" must be/],
  [{ routePath: '/:id' }, /"routePath" must be/],
  [{ autoReload: 'false' }, /"autoReload" must be true or false, not 'false'/],
  [{ cacheSize: -1 }, /"cacheSize" must be a whole number/],
  [{ hashLength: 2 }, /"hashLength" must be a whole number from 6 to 64/],
  [{ bundles: { app: 'a.js' } }, /"bundles.app" must be an array/],
  [{ headers: { 'X-A': 'a\r\nb' } }, /"headers" has a header that HTTP does not allow/],
  [{ headers: { 'cache-control': 'public' } }, /"headers" sets "cache-control"/],
  [{ archive: {} }, /"archive.store" must be/],
  [{ viteDevServer: { url: 'localhost:5173' } }, /"viteDevServer.url" must be a URL/],
  [{ bypassFramework: true, private: true }, /"bypassFramework" skips every guard/],
  [{ root: undefined }, /name no files/],
  [{ root: '/no/such/folder' }, /\/no\/such\/folder: the root is not a folder/],
])('the option %j is refused', async (options, message) => {
  await expect(load({ root: folder(), ...options })).rejects.toThrow(message);
});

test.skipIf(process.platform === 'win32')('a large build loads with few descriptors', async () => {
  const root = folder(
    Object.fromEntries(Array.from({ length: 2000 }, (_, n) => [`d${n % 300}/${n}.js`, `${n}`])),
  );
  const script = `import('./dist/modules/asset-environment.js').then(({ AssetEnvironment }) => AssetEnvironment.load({ root: process.argv[1] }))
    .then((assets) => console.log(Object.keys(assets.importMap().imports).length))`;
  const result = await run(
    'sh',
    ['-c', 'ulimit -n 256 && exec "$0" -e "$1" "$2"', process.execPath, script, root],
    { cwd: PROJECT },
  );
  expect(result).toMatchObject({ code: 0, stdout: '2000\n' });
});
