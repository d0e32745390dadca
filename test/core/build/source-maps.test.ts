import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build as viteBuild } from 'vite';
import { expect, test } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { build, folder, write } from '../../support/files.js';
import { cli } from '../../support/programs.js';

const MAP = '{"version":3,"sources":["secret.ts"],"mappings":""}';
const statusesAt = (site, urls) => Promise.all(urls.map(async (url) => (await site.get(url)).status));

test.each([
  [true, undefined, 200],
  ['hidden', undefined, 404],
  ['hidden', ['!**/*.map'], 200],
  ['hidden', ['!*.map'], 200],
  ['hidden', ['**', '!index.html', '!assets'], 404],
  [true, ['*.map'], 404],
] as const)(
  'with sourcemap %j and ignore %j, the map of a Vite build gets %i',
  async (sourcemap, ignore, status) => {
    const dir = folder({ 'index.html': '<script type="module" src="/a.js"></script>', 'a.js': 'alert(1)' });
    const { output }: any = await viteBuild({ root: dir, logLevel: 'silent', build: { sourcemap } });
    const script = `/${output.find(({ isEntry }) => isEntry).fileName}`;
    const root = write(join(dir, 'dist'), { [`${script}.map.gz`]: gzipSync(MAP) });
    for (const adapter of ADAPTERS) {
      const site = await startApp(adapter, { root, site: true, ignore });
      expect(await statusesAt(site, [script, `${script}.map`, `${script}.map.gz`])).toEqual([
        200,
        status,
        status,
      ]);
      expect(site.warnings).toEqual([]);
    }
  },
);

test.each<[string, boolean, object]>([
  ['a.css.map', true, { 'a.css': 'a{}/*# sourceMappingURL=a.css.map */' }],
  ['maps/b.js.map', true, { 'js/a.js': '//# sourceMappingURL=../maps/b.js.map?v=1\r\n//# debugId=1' }],
  ['a b.js.map', true, { 'a.js': `${'x;'.repeat(9000)}\n//# sourceMappingURL=/assets/a%20b.js.map\n` }],
  ['a.min.map', true, { 'a.min.js': '//@ sourceMappingURL=a.min.map' }],
  ['level.map', true, { 'level.map': '{"walls":[]}' }],
  ['a.min.map', false, { 'a.min.js': '' }],
  ['a.js.map', false, { 'a.js': '//# sourceMappingURL=https://errors.test/a.js.map' }],
  ['a.js.map', false, { 'b/a.js': '//# sourceMappingURL=a.js.map' }],
  ['a.d.ts.map', false, {}],
])('%s is served: %s, in a plain folder and with a manifest (%#)', async (name, isServed, files) => {
  for (const options of [{ root: folder({ [name]: MAP, ...files }) }, build({ [name]: MAP, ...files })])
    expect((await load(options)).has(name)).toBe(isServed);
});

test('a reload serves a map only while its script points to it', async () => {
  const root = folder({ 'a.js': '//# sourceMappingURL=a.js.map', 'a.js.map': MAP });
  const site = await startApp('express', { root, autoReload: true });
  expect((await site.get('/assets/a.js.map')).status).toBe(200);
  write(root, { 'a.js': '' });
  await expect.poll(async () => (await site.get('/assets/a.js.map')).status).toBe(404);
});

test('the archive serves the map of an earlier build by the same rule', async () => {
  const [shown, hidden] = ['assets/a-Bx3kQ9zL.js', 'assets/b-Dq7c2SZr.js'];
  const root = folder({
    'index.html': `<script src="/${shown}"></script><script src="/${hidden}"></script>`,
    [shown]: '//# sourceMappingURL=a-Bx3kQ9zL.js.map',
    [hidden]: 'b',
    [`${shown}.map`]: MAP,
    [`${hidden}.map`]: MAP,
  });
  const urls = [`/${shown}.map`, `/${hidden}.map`];
  const afterRelease = async (earlierIgnore, ignore) => {
    const archive = { store: new DirectoryStore(folder()) };
    await load({ root, site: true, archive, ignore: earlierIgnore });
    const next = folder({ 'index.html': 'next' });
    return statusesAt(await startApp('express', { root: next, site: true, archive, ignore }), urls);
  };
  const all = ['!**/*.map'];
  expect(await afterRelease(all, undefined)).toEqual([200, 404]);
  expect(await afterRelease(undefined, all)).toEqual([200, 404]);
  expect(await afterRelease(all, all)).toEqual([200, 200]);
});

test('the commands leave out a hidden map, unless --ignore asks for it', async () => {
  const root = folder({ 'a.js': '', 'a.js.map': MAP });
  const listed = async (...flags) =>
    JSON.parse((await cli(['list', '--root', root, '--json', ...flags])).stdout).files.map(
      ({ path }) => path,
    );
  expect(await listed()).toEqual(['a.js']);
  expect(await listed('--ignore', '!**/*.map')).toEqual(['a.js', 'a.js.map']);
});
