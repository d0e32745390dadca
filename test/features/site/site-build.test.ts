import { expect, test } from 'vitest';
import { captureWarnings, load, startApp } from '../../support/app.js';
import { IMMUTABLE } from '../../support/client.js';
import { build, folder, withManifest } from '../../support/files.js';
import { spa } from '../../support/sites.js';

test.each([
  [{ 'main.js': '' }, {}, /has no page such as index\.html\. Run the front-end build/],
  [{ 'app/browser/index.html': '' }, {}, /There is one in \S+\/app\/browser: make that the root/],
  [
    { 'index.html': '' },
    { site: { fallback: 'indx.html' } },
    /no page "indx\.html".*Did you mean "index\.html"/,
  ],
  [{ 'index.html': '', 'a.js': '' }, { site: { fallback: 'a.js' } }, /no page "a\.js"/],
  [{ 'index.html': '' }, { site: { exclude: ['/api/*'] } }, /"site\.exclude" must be .* with no wildcard/],
  [{ 'index.html': '' }, { site: { fallbak: 'x' } }, /"site\.fallbak" is unknown\. Did you mean "fallback"/],
  [{ 'index.html': '' }, { immutable: 'assets/**' }, /"immutable" must be an array of globs/],
  [{ 'index.html': '' }, { immutable: async () => false }, /for index\.html, gave a promise/],
  [{ 'index.html': '' }, { site: false, immutable: ['*'] }, /"immutable" needs "site" or "manifestPath"/],
])('%j with %j stops startup', async (files, options, message) => {
  await expect(load({ root: folder(files), site: true, ...options })).rejects.toThrow(message);
});

test('a relative root that is missing gets its resolved path and the working directory', async () => {
  const cwd = process.cwd();
  await expect(load({ root: 'no/dist' })).rejects.toThrow(
    new RegExp(`^${cwd}/no/dist: .* which is ${cwd}\\.`),
  );
});

test.each([
  ['globs', ['/static/**', '!**/*.txt']],
  ['a function', (path) => /^static\/.*\.(js|html|map)$/.test(path)],
])('immutable as %s is exact, but never covers a page or a map', async (_, immutable) => {
  const { root, script } = spa(1, {
    'static/a.js': '//# sourceMappingURL=a.js.map',
    'static/a.js.map': '',
    'static/a.txt': '',
    'static/a.html': '',
  });
  const site = await startApp('express', { root, site: true, immutable });
  const cacheOf = async (path) => (await site.get(path)).headers['cache-control'];
  expect(await cacheOf('/static/a.js')).toBe(IMMUTABLE);
  for (const path of [script, '/static/a.js.map', '/static/a.txt', '/static/a.html'])
    expect(await cacheOf(path), path).toBe('private, no-cache');
});

test('immutable overrules a manifest', async () => {
  const options = withManifest({ 'a.js': 'a.1f2e3d4c.js', 'b.js': 'v2/b.js' }, ['a.1f2e3d4c.js', 'v2/b.js']);
  const site = await startApp('express', { ...options, immutable: ['v2/*'] });
  const cacheOf = async (name) => (await site.get(site.assets.url(name))).headers['cache-control'];
  expect([await cacheOf('a.js'), await cacheOf('b.js')]).toEqual(['private, no-cache', IMMUTABLE]);
});

test.each([
  [
    () => ({ ...spa(), site: true, immutable: ['dist/assets/**'] }),
    /the glob "dist\/assets\/\*\*" .* matches no file/,
  ],
  [() => spa(), /looks like a finished site.*assets\/index-.*"site: true"/],
  [() => ({ ...spa(), site: true, baseUrl: '/admin' }), /built for "\/", but the site is at "\/admin\/"/],
  [() => ({ ...spa(1, {}, '/app/'), site: true }), /built for "\/app\/", but the site is at "\/"/],
  [
    () => ({
      root: folder({ 'index.html': '<base href="/"><script src=a.js></script>', 'a.js': '' }),
      site: true,
      baseUrl: '/x',
    }),
    /loads \/a\.js, so it was built for "\/"/,
  ],
])('startup warns once (%#)', async (optionsOf: any, message) => {
  const warnings = captureWarnings();
  const { root, site, immutable, baseUrl } = optionsOf();
  await load({ root, site, immutable, baseUrl });
  expect(warnings).toEqual([expect.stringMatching(message)]);
});

test('a plain folder with a hand-written page is no finished site', async () => {
  const warnings = captureWarnings();
  await load({
    root: folder({
      'index.html': '<script src="/assets/user-settings.js"></script>',
      'user-settings.js': '',
    }),
  });
  expect(warnings).toEqual([]);
});

test("with a manifest, a site has the manifest's names and version queries too", async () => {
  const site = await startApp('express', { ...build({ 'index.html': 'page', 'a.js': 'a' }), site: true });
  expect((await site.get(site.assets.url('a.js'))).headers['cache-control']).toBe(IMMUTABLE);
  for (const path of ['/deep', '/index.html', site.assets.url('index.html')])
    expect(await site.get(path)).toMatchObject({
      text: 'page',
      headers: { 'cache-control': 'private, no-cache' },
    });
});

test('a chunk that the build asks for with a query of its own is logged, once', async () => {
  const site = await startApp('express', withManifest({ '/js/1.js': '/js/1.js?id=aaa' }, ['js/1.js']));
  for (const id of ['bbb', 'ccc']) expect((await site.get(`/assets/js/1.js?id=${id}`)).status).toBe(404);
  expect(site.warnings).toEqual([
    expect.stringMatching(/^js\/1\.js .*"\?id=bbb".*"\?id=aaa".*put the hash in the file name/),
  ]);
});

test('a request finds a name whose accent is spelt otherwise on disk', async () => {
  const site = await startApp('express', {
    root: spa(1, { 'ba\u0308r.svg': 'bear', 'u\u0308ber.html': 'about' }).root,
    site: true,
  });
  expect([(await site.get('/b%C3%A4r.svg')).text, (await site.get('/%C3%BCber.html')).text]).toEqual([
    'bear',
    'about',
  ]);
});

test.each([
  [{ build: 'vite build' }, 'dist', 'Run "npm run build" in '],
  [{ build: 'nuxt build', generate: 'nuxt generate' }, '.output/public', 'Run "npm run generate" in '],
  [{ build: 'nest build' }, 'dist', 'Run the front-end build'],
])('with the scripts %j, a missing %s says which command to run', async (scripts, output, advice) => {
  const dir = folder({ 'client/package.json': { scripts } });
  await expect(load({ root: `${dir}/client/${output}`, site: true })).rejects.toThrow(advice);
});
