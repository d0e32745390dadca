import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test, vi } from 'vitest';
import { WebpackManifestPlugin } from 'webpack-manifest-plugin';
import { ProgressLine } from '../../src/cli/terminal.js';
import { startApp } from '../support/app.js';
import { buildWithVite, buildWithWebpack, frontEnd } from '../support/bundlers.js';
import { IMMUTABLE } from '../support/client.js';
import { digest, folder, write } from '../support/files.js';
import { cli } from '../support/programs.js';

const SCRIPT = 'console.log("hello");\n'.repeat(100);
async function json(args, cwd?) {
  const { code, stdout, stderr } = await cli([...args, '--json'], { cwd });
  expect(stderr).toBe('');
  return { code, ...JSON.parse(stdout) };
}

test.each([
  [['--help'], 0, /manifest <dir>[^]*archive remove <build>/],
  [['archive', 'prune', '--help'], 0, /--dry-run/],
  [[], 2, /Usage/],
  [['chekc'], 2, /Did you mean "check"/],
  [['check'], 2, /Give --manifest/],
  [['check', '--manifets', 'x'], 2, /Did you mean "--manifest"/],
  [['list', '--root'], 2, /--root needs a value/],
  [['compress'], 2, /Missing <dir>/],
  [['archive', 'prune', '--store', '.', '--keep-days', 'x'], 2, /takes a number/],
  [['manifest', 'nowhere'], 1, /nowhere: the root is not a folder/],
  [['archive', 'list', '--store', 'nowhere'], 1, /nowhere does not exist/],
])('%j exits with %i', async (args, code, output) => {
  const result = await cli(args, { cwd: folder() });
  expect([result.code, code === 0 ? result.stdout : result.stderr]).toEqual([
    code,
    expect.stringMatching(output),
  ]);
});

describe('manifest', () => {
  test.each([
    ['one of two files', { 'a.js': 'old', 'b.js': 'b' }],
    ['the only file', { 'a.js': 'old' }],
  ])('after %s is edited, the old query gives no new bytes, and check fails', async (_name, files) => {
    const dir = folder(files);
    await cli(['manifest', dir]);
    write(dir, { 'a.js': 'new' });
    const manifestPath = join(dir, 'manifest.json');
    const site = await startApp('express', { manifestPath });
    expect((await site.get(`/assets/a.js?${digest('old', 12)}`)).status).toBe(404);
    expect(site.assets.url('a.js')).toBe(`/assets/a.js?${digest('new', 12)}`);
    expect(await site.get(site.assets.url('a.js'))).toMatchObject({
      text: 'new',
      headers: { 'cache-control': IMMUTABLE },
    });
    expect(await json(['check', '--manifest', manifestPath])).toMatchObject({
      code: 1,
      problems: [{ message: expect.stringMatching(/manifest\.json:2: "a\.js" has changed/) }],
    });
  });

  test('writes the same bytes for the same input, in the format that every release reads', async () => {
    const dir = folder({
      'js/b.js': 'b',
      'a.css': 'a',
      'a.css.gz': 'sibling',
      '.env': 'hidden',
      404: 'page',
    });
    const expected = `{\n  "404": "404?${digest('page', 12)}",\n  "a.css": "a.css?${digest('a', 12)}",\n  "js/b.js": "js/b.js?${digest('b', 12)}"\n}\n`;
    for (let round = 0; round < 2; round++) {
      expect(await json(['manifest', dir])).toMatchObject({ code: 0, files: 3 });
      expect(readFileSync(join(dir, 'manifest.json'), 'utf8')).toBe(expected);
    }
    expect(readdirSync(dir)).toHaveLength(6);
  });

  test('its result serves files of any name', async () => {
    const names = [
      'a b.js',
      'a%20b.js',
      'q?.js',
      'c#d.js',
      'é.js',
      'display',
      'short_name',
      'entrypoints',
      '__proto__',
    ];
    const dir = folder(Object.fromEntries(names.map((name) => [name, name])));
    await json(['manifest', dir]);
    const site = await startApp('express', { manifestPath: join(dir, 'manifest.json') });
    for (const name of names)
      expect(await site.get(site.assets.url(name))).toMatchObject({
        text: name,
        headers: { 'cache-control': IMMUTABLE },
      });
  });

  test.each([
    '{"name":"App","icons":[]}',
    '{"a.js":"a.1f2e3d4c.js"}',
    '{"a.ts":{"file":"a.js"}}',
    'not JSON',
    // These have the same format, but a person or a bundler wrote them.
    '{\n  "a.js": "a.js?v2"\n}\n',
    JSON.stringify({ 'a.js': 'a.js?0123456789ab' }, null, 2),
    '{}',
  ])('leaves %s alone', async (other) => {
    const dir = folder({ 'manifest.json': other, 'a.js': 'a' });
    expect(await json(['manifest', dir])).toMatchObject({
      code: 1,
      error: expect.stringContaining('not an h-assets manifest'),
    });
    expect(readFileSync(join(dir, 'manifest.json'), 'utf8')).toBe(other);
  });
});

test('compress writes siblings where they help, skips current ones, and fixes stale ones', async () => {
  const dir = folder({ 'a.js': SCRIPT, 'b.js': `${SCRIPT};`, 'tiny.js': 'x', 'a.png': SCRIPT });
  const read = (name) => readFileSync(join(dir, name));
  expect(await json(['compress', dir])).toMatchObject({ code: 0, written: 4 });
  expect(readdirSync(dir).sort()).toEqual([
    '.nestjs-assets-siblings',
    'a.js',
    'a.js.br',
    'a.js.gz',
    'a.png',
    'b.js',
    'b.js.br',
    'b.js.gz',
    'tiny.js',
  ]);
  const { ino } = statSync(join(dir, 'a.js.br'));
  expect(await json(['compress', dir])).toMatchObject({ written: 0, upToDate: 4 });
  expect(statSync(join(dir, 'a.js.br')).ino).toBe(ino);

  write(dir, { 'a.js': `${SCRIPT}new`, 'b.js': 'x' });
  expect(await json(['compress', dir])).toMatchObject({ written: 2, removed: 2 });
  expect([String(gunzipSync(read('a.js.gz'))), String(brotliDecompressSync(read('a.js.br')))]).toEqual([
    `${SCRIPT}new`,
    `${SCRIPT}new`,
  ]);
  expect(existsSync(join(dir, 'b.js.gz'))).toBe(false);
});

describe('check', () => {
  test('reports a query in CSS that would be taken for a wrong version query', async () => {
    const dir = folder({
      'build/manifest.json': { 'a.css': 'a.css?1', 'f.woff': 'f.woff?2' },
      'build/a.css':
        'url(f.woff?v=4) url(f.woff?2#a) url(f.woff?#iefix) url(f.woff#a?b) url(unlisted.woff?v=4)',
      'build/f.woff': 'f',
      'build/unlisted.woff': 'u',
    });
    const { code, stdout } = await cli(['check', '--manifest', 'build/manifest.json'], { cwd: dir });
    expect([code, stdout]).toEqual([
      1,
      expect.stringMatching(/\n\nbuild.a.css refers to "f.woff\?v=4".*\n1 problem/),
    ]);
  });

  test('reports every problem at once', async () => {
    const dir = folder({
      'build/manifest.json': { 'a.css': 'a.css?1', 'gone.js': 'gone.js?1', 'plain.js': 'plain.js' },
      'build/a.css': 'url(no.png)',
      'build/a.css.gz': gzipSync('older'),
      'build/plain.js': '',
      'assets.ini': '[bundles]\nstray\napp = a.css unknown.js',
    });
    const { code, problems } = await json(
      ['check', '--manifest', 'build/manifest.json', '--bundles', 'assets.ini'],
      dir,
    );
    expect([code, ...problems.map(({ kind, message }) => `${kind} ${message}`)]).toEqual([
      1,
      expect.stringMatching(/^broken-bundle assets.ini:2: "stray"/),
      expect.stringMatching(/^missing-file build\/manifest.json:3: "gone.js"/),
      expect.stringMatching(/^unknown-bundle-name assets.ini:3: .*"unknown.js"/),
      expect.stringMatching(/^dangling-reference build\/a.css .*"no.png"/),
      expect.stringMatching(/^stale-sibling build\/a.css.gz/),
      expect.stringMatching(/^no-fingerprint .*"plain.js"/),
    ]);
  });

  test('passes a sound folder', async () => {
    expect(await cli(['check', '--root', folder({ 'a.css': 'url(b.png)', 'b.png': 'b' })])).toMatchObject({
      code: 0,
      stdout:
        'Immutable, since the URL holds a hash of the content (2 files):\n  a.css\n  b.png\n\nNo problems in 2 files.\n',
    });
  });

  test.each([
    ['src: url(f.woff2) format("woff2"), url(f.woff) format("woff"), url(f.ttf)', 0],
    ['src: url(f.eot); src: url(f.eot?#iefix), url(f.woff2)', 0],
    ['src: url(data:font/woff2;base64,AA), url(f.woff)', 0],
    ['src: url(f.woff), url(f.woff2)', 1],
    ['src: url(old.eot), url(f.woff)', 1],
    ['src: url(f.woff2) } @font-face { src: url(f.woff)', 1],
    ['src: url(f.woff2) } a { background: url(f.svg)', 1],
  ])('a missing font is a mere note where no browser asks for it: %s', async (rule, expected) => {
    const dir = folder({ 'a.css': `@font-face { ${rule} }`, 'f.woff2': 'f', 'old.eot': 'e' });
    const { code, problems, notes } = await json(['check', '--root', dir]);
    expect([code, problems.length, notes.length]).toEqual([expected, expected, 1 - expected]);
  });

  test("passes a Vite build's public files and source maps", async () => {
    const { manifestPath } = await buildWithVite(write(frontEnd(), { 'public/favicon.svg': '<svg/>' }));
    const { code, files } = await json(['check', '--manifest', manifestPath]);
    const like = (pattern) => files.find(({ path }) => pattern.test(path));
    expect([code, like(/main-.*js$/), like(/main-.*js\.map$/), like(/favicon/)]).toMatchObject([
      0,
      { immutable: true, evidence: 'manifest' },
      { immutable: false, evidence: null, archived: true },
      { immutable: false, evidence: null, archived: false },
    ]);
  });

  test("passes the source maps that webpack's manifest lists", async () => {
    const { manifestPath } = await buildWithWebpack(frontEnd(), new WebpackManifestPlugin({}));
    expect(await json(['check', '--manifest', manifestPath])).toMatchObject({ code: 0, problems: [] });
  });

  test('passes a site with its pages and hand-named files, unless it is misconfigured', async () => {
    const dir = write(frontEnd(), {
      'index.html': '<script type="module" src="/src/main.js"></script>',
      'public/pdfUtils.js': '',
    });
    await buildWithVite(dir, { base: '/', input: ['index.html'], manifest: false });
    const root = ['--root', 'dist'];
    const { code, stdout } = await cli(['check', ...root, '--site'], { cwd: dir });
    expect(code).toBe(0);
    expect(stdout).toMatch(/^Immutable, since the name has the build's pattern.*\n( {2}assets\/.*\n)+\n/);
    expect(stdout).toContain('Revalidated (2 files):\n  index.html\n  pdfUtils.js\n');
    const listed = await cli(['list', ...root, '--site', '--immutable', 'assets/*.js'], { cwd: dir });
    expect(listed.stdout).toMatch(/^assets\/index-\S+\.js .* option\n[^]*^pdfUtils\.js .* no$/m);

    for (const flags of [[], ['--site', '--base-url', '/admin'], ['--site', '--immutable', 'none/**']]) {
      const result = await json(['check', ...root, ...flags], dir);
      expect([result.code, result.problems[0].kind]).toEqual([1, 'misconfigured']);
    }
  });

  test('names the resolved path of a missing manifest or bundle file, and the working directory', async () => {
    const dir = folder();
    const { problems } = await json(['check', '--manifest', 'a/m.json', '--bundles', 'b.ini'], dir);
    for (const [index, path] of ['b.ini', 'a/m.json'].entries()) {
      expect(problems[index].message).toContain(`${join(dir, path)}: `);
      expect(problems[index].message).toContain(`the working directory, which is ${dir}.`);
    }
  });
});

test("list shows URLs, sizes and each bundle's total", async () => {
  const packed = gzipSync(SCRIPT, { level: 1 });
  const dir = folder({
    'public/a.js': SCRIPT,
    'public/a.js.gz': packed,
    'public/b.png': 'png',
    'assets.ini': '[bundles]\napp = a.js b.png',
  });
  const args = ['list', '--root', 'public', '--bundles', 'assets.ini'];
  const caching = { immutable: true, evidence: 'content', archived: true };
  expect(await json(args, dir)).toEqual({
    code: 0,
    files: ['a.js', 'b.png'].map((path) => ({ path, ...caching })),
    assets: [
      {
        name: 'a.js',
        url: `/assets/a.${digest(SCRIPT, 8)}.js`,
        size: 2200,
        compressedSize: packed.length,
        ...caching,
      },
      { name: 'b.png', url: `/assets/b.${digest('png', 8)}.png`, size: 3, compressedSize: 3, ...caching },
    ],
    bundles: [{ name: 'app', files: ['a.js', 'b.png'], size: 2203, compressedSize: packed.length + 3 }],
  });
  expect((await cli(args, { cwd: dir })).stdout).toMatch(/^app +2 +2\.2 kB +\d+ B$/m);
});

test.each([true, false])('progress shows only on a terminal (%s), and only for long work', (isTTY) => {
  vi.useFakeTimers({ toFake: ['performance'] });
  const written: string[] = [];
  const report = new ProgressLine({ isTTY, write: (text) => written.push(text) } as any).track('Hashing');
  report(1, 9);
  vi.advanceTimersByTime(200);
  report(2, 9);
  vi.useRealTimers();
  expect(written).toEqual(isTTY ? [expect.stringContaining('Hashing 2/9')] : []);
});
