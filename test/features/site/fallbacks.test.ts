import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, captureWarnings, load, startApp } from '../../support/app.js';
import { folder, withManifest } from '../../support/files.js';
import { BROWSER, spa } from '../../support/sites.js';
import { viteConfig, viteProject } from '../../support/vite-project.js';

const pages = (...names) => Object.fromEntries(names.map((name) => [name, name]));

async function expectAnswers(site, expected) {
  const answers = {};
  for (const path of Object.keys(expected)) {
    const { status, text, headers } = await site.get(path, BROWSER);
    answers[path] = `${status} ${headers.location ?? (text.includes('Cannot GET') ? 'app' : text)}`;
  }
  expect(answers).toEqual(expected);
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  test('with a list of fallbacks, a path gets the listed page in the nearest folder above it', async () => {
    const root = folder(pages('index.html', 'admin/index.html', 'admin/reports/app.html', 'blog/index.html'));
    const fallback = ['index.html', './admin/index.html', 'admin/reports/app.html'];
    await expectAnswers(await startApp(adapter, { root, site: { fallback } }), {
      '/users/3': '200 index.html',
      '/administrators': '200 index.html',
      '/admin': '301 /admin/',
      '/admin/users/3': '200 admin/index.html',
      '/admin/reports': '200 admin/reports/app.html',
      '/admin/reports/2/x': '200 admin/reports/app.html',
      '/blog/nope': '200 index.html',
    });
  });

  test('a path with no listed page above it gets the 404 page', async () => {
    const root = folder(pages('index.html', '404.html', 'app/index.html'));
    await expectAnswers(await startApp(adapter, { root, site: { fallback: ['app/index.html'] } }), {
      '/': '200 index.html',
      '/nope': '404 404.html',
      '/app/a/b': '200 app/index.html',
    });
  });

  test('a doubled slash before a file gets a redirect that no cache keeps', async () => {
    const archive = { store: new DirectoryStore(folder()) };
    const old = spa(1);
    await (await load({ root: old.root, site: true, archive })).close();
    const site = await startApp(adapter, {
      root: spa(2, { 'img/logo.svg': 'logo' }).root,
      site: true,
      archive,
    });
    for (const [path, location] of [
      ['/img//logo.svg?a=//b', '/img/logo.svg?a=//b'],
      ['//img///logo.svg', '/img/logo.svg'],
      [`/${old.script}`, old.script],
    ])
      expect(await site.get(path), path).toMatchObject({
        status: 301,
        headers: { location, 'cache-control': 'no-store' },
      });
    expect((await site.get('/img//none.svg')).status).toBe(404);
    expect((await site.get('/go/https://a.test/b', BROWSER)).status).toBe(200);

    const plain = await startApp(adapter, { root: folder({ 'img/logo.svg': 'logo' }) });
    expect((await plain.get('/assets//img/logo.svg')).headers.location).toBe('/assets/img/logo.svg');
  });
});

test('a list of fallbacks holds under Vite', async () => {
  const dir = viteProject({ 'vite.config.mjs': viteConfig(), ...pages('index.html', 'admin/index.html') });
  const site = await startApp('express', {
    root: join(dir, 'dist'),
    viteDevServer: true,
    site: { fallback: ['index.html', 'admin/index.html', 'shop/index.html'] },
  });
  expect((await site.get('/admin/users/3', BROWSER)).text).toContain('admin/index.html');
  expect(site.warnings).toEqual([expect.stringContaining('has no page shop/index.html')]);
});

test.each([
  [
    ['index.html', 'admin/indx.html'],
    'no page "admin/indx.html", which "site.fallback" names. Did you mean "admin/index.html"?',
  ],
  [
    ['admin/index.html', 'admin/other.html'],
    'lists "admin/index.html" and "admin/other.html", which lie in one folder',
  ],
  [['robots.txt'], 'no page "robots.txt"'],
  [[], '"site.fallback" must be'],
])('the fallbacks %j stop startup', async (fallback, message) => {
  const root = folder(pages('index.html', 'admin/index.html', 'admin/other.html', 'robots.txt'));
  await expect(load({ root, site: { fallback } })).rejects.toThrow(message);
});

test.each([
  [['404.html', 'de/404/index.html'], { '/de/nope': '404 de/404/index.html', '/nope': '404 404.html' }],
  [['404/index.html', 'de/404/index.html'], { '/de/nope': '200 index.html', '/nope': '200 index.html' }],
  [
    ['+not-found.html', 'a/+not-found.html'],
    { '/nope': '404 +not-found.html', '/a/b/c': '404 a/+not-found.html' },
  ],
])('the pages %j say "not found"', async (names, expected) => {
  await expectAnswers(
    await startApp('express', { root: folder(pages('index.html', ...names)), site: true }),
    expected,
  );
});

test.each([[{ base: '/back/' }], [() => ({ base: '/back/' })]])(
  'a build for another path gets no warning if site.page gives it its base (%#)',
  async (page) => {
    const root = folder({
      'index.html': '<base href="/admin/"><script src="main.js"></script>',
      'main.js': '',
    });
    const warningsWith = async (site) =>
      (await startApp('express', { root, site, baseUrl: '/back' })).warnings;
    expect(await warningsWith({ page })).toEqual([]);
    expect(await warningsWith(true)).toEqual([expect.stringContaining('it was built for "/admin/"')]);
  },
);

test('a build that has only the compressed copies of a file is told to keep the plain file', async () => {
  const warnings = captureWarnings();
  const files = { 'app.js.gz': gzipSync('a'), 'app.js.br': 'a' };
  await load({ root: folder({ 'index.html': '<script src="/app.js"></script>', ...files }), site: true });
  expect(warnings).toEqual([expect.stringContaining('The plain file was deleted, and must be kept')]);
  await expect(load(withManifest({ 'app.js': 'app.1f2e3d4c.js' }, ['app.1f2e3d4c.js.gz']))).rejects.toThrow(
    'The plain file was deleted, and must be kept',
  );
});
