import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { captureWarnings, load, startApp } from '../../support/app.js';
import { build, folder, withManifest } from '../../support/files.js';
import { cli } from '../../support/programs.js';

const FILES = {
  'index.html': 'page',
  'js/app.1f2e3d4c.js': '//# sourceMappingURL=app.1f2e3d4c.js.map',
  'js/app.1f2e3d4c.js.map': 'SECRET',
  'js/app.1f2e3d4c.js.map.gz': gzipSync('SECRET'),
  'drafts/a.5b6a7c8d.txt': 'SECRET',
  'drafts/shown.txt': 'shown',
};
const HIDDEN = ['js/app.1f2e3d4c.js.map', 'js/app.1f2e3d4c.js.map.gz', 'drafts/a.5b6a7c8d.txt'];
const ignore = ['**/*.map', 'drafts', '!drafts/shown.txt', '**/*.psd'];

test.each<[string, () => any]>([
  ['a plain folder', () => ({ root: folder(FILES) })],
  ['a manifest', () => build(FILES)],
  ['a site', () => ({ root: folder(FILES), site: true })],
])(
  'from %s, an ignored file is not served or archived, nor served from an earlier build',
  async (_, optionsOf) => {
    const options = optionsOf();
    const [earlier, own] = [{ store: new DirectoryStore(folder()) }, { store: new DirectoryStore(folder()) }];
    const before = await load({ ...options, archive: earlier });
    const urls = HIDDEN.map((name) => before.url(name));
    const statusesAt = (site) => Promise.all(urls.map(async (url) => (await site.get(url)).status));

    for (const archive of [earlier, own]) {
      const site = await startApp('express', { ...options, ignore, archive });
      expect([await statusesAt(site), HIDDEN.filter((name) => site.assets.has(name))]).toEqual([
        [404, 404, 404],
        [],
      ]);
      expect((await site.get(site.assets.url('drafts/shown.txt'))).text).toBe('shown');
      expect(site.warnings).toEqual([]);
    }
    const next = (archive) =>
      startApp('express', {
        root: folder({ 'index.html': 'next' }),
        site: options.site,
        archive,
        ignore: ['!**/*.map'],
      });
    expect(await statusesAt(await next(own))).toEqual([404, 404, 404]);
    expect((await statusesAt(await next(earlier)))[0]).toBe(200);
  },
);

test.each<[string, () => any, RegExp]>([
  [
    "an entry's stylesheet",
    () =>
      withManifest({ 'main.js': { file: 'main.js', src: 'main.js', isEntry: true, css: ['x/a.css'] } }, [
        'main.js',
        'x/a.css',
      ]),
    /the entry "main(\.js)?" needs "x\/a\.css", which "ignore" leaves out/,
  ],
  [
    "a bundle's member",
    () => ({ root: folder({ 'x/a.js': '' }), bundles: { app: ['x/a.js'] } }),
    /bundle "app" lists "x\/a\.js", which "ignore" leaves out/,
  ],
])('ignoring %s is reported', async (_, optionsOf, message) => {
  const warnings = captureWarnings();
  await load({ ...optionsOf(), ignore: ['x/**'] });
  expect(warnings).toEqual([expect.stringMatching(message)]);
});

test('a request for an ignored script is reported once', async () => {
  const root = folder({ 'index.html': '<script src="/x/a.js"></script>', 'x/a.js': '' });
  const site = await startApp('express', { root, site: true, ignore: ['x/**'] });
  for (const path of ['/x/a.js', '/x/a.js', '/x/b.js']) expect((await site.get(path)).status).toBe(404);
  expect(site.warnings).toEqual([expect.stringMatching(/x\/a\.js, which "ignore" leaves out/)]);
});

test.each([
  [['*.txt'], []],
  [['/*.txt'], ['b/a.txt', 'b/c/a.txt']],
  [['b/*.txt'], ['a.txt', 'b/c/a.txt']],
  [['c*/'], ['a.txt', 'b/a.txt']],
  [['a.txt'], ['b/a.txt', 'b/c/a.txt']],
  [['**', '!*.txt'], ['a.txt']],
])('a wildcard with no slash hides in every folder: %j leaves %j', async (ignore, left) => {
  const names = ['a.txt', 'b/a.txt', 'b/c/a.txt'];
  const assets = await load({ root: folder(Object.fromEntries(names.map((name) => [name, '']))), ignore });
  expect(names.filter((name) => assets.has(name))).toEqual(left);
});

test('each command that reads a build takes --ignore', async () => {
  const root = folder({
    'a.js': `${'a'.repeat(999)}\n//# sourceMappingURL=a.js.map`,
    'a.js.map': 'm'.repeat(999),
  });
  const flags = ['--ignore', '**/*.map', '--json'];
  const store = folder();
  const [list, check, publish] = await Promise.all(
    [['list'], ['check'], ['archive', 'publish', '--store', store]].map(async (command) =>
      JSON.parse((await cli([...command, '--root', root, ...flags])).stdout),
    ),
  );
  expect([list.files, check.files, publish.files]).toMatchObject([[{ path: 'a.js' }], [{ path: 'a.js' }], 1]);
  await cli(['compress', root, ...flags]);
  await cli(['manifest', root, ...flags]);
  expect(['a.js.gz', 'a.js.map.gz'].map((name) => existsSync(join(root, name)))).toEqual([true, false]);
  expect(Object.keys(JSON.parse(readFileSync(join(root, 'manifest.json'), 'utf8')))).toEqual(['a.js']);
});
