import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { WebpackManifestPlugin } from 'webpack-manifest-plugin';
import { describe, expect, test } from 'vitest';
import { mayHoldHash } from '../../../src/features/archive/lookup-filter.js';
import { createLoader } from '../../../src/asset-runtime.js';
import { DirectoryStore } from '../../../src/index.js';
import { settingsOf } from '../../../src/options/settings.js';
import { runToEnd } from '../../../src/core/tasks/work.js';
import { captureWarnings, load, startApp } from '../../support/app.js';
import { buildWithVite, buildWithWebpack, frontEnd } from '../../support/bundlers.js';
import { folder, PROJECT, withManifest, write } from '../../support/files.js';
import { spa, viteHash } from '../../support/sites.js';

/** The naming of each path, and the paths that have a naming. */
function judge(options) {
  const { routes } = runToEnd(createLoader(settingsOf({ ignore: ['!**/*.map'], ...options })).load());
  const naming = (path) => routes.get(path)!.naming;
  return { routes, naming, those: (paths, wanted) => paths.filter((path) => naming(path) === wanted) };
}

const empty = (paths) => Object.fromEntries(paths.map((path) => [path, '']));
const sha = (n) => createHash('sha256').update(`${n}`).digest();
const base32 = (n) =>
  [...sha(n).subarray(0, 8)].map((byte) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'[byte % 32]).join('');

/** These ship no bundler's chunks, so people named every file in them. */
const HAND_NAMED = [
  ...new Set(
    [
      '@fortawesome/fontawesome-free',
      '@fontsource-variable',
      '@nestjs/core',
      '@nestjs/common',
      'bootstrap',
      'katex',
      'lodash',
      'rxjs',
      'webpack',
      'eslint',
      'caniuse-lite',
      '@aws-sdk/client-s3',
    ]
      .flatMap((name) =>
        readdirSync(join(PROJECT, 'node_modules', name), { recursive: true, withFileTypes: true }),
      )
      .map((entry) => entry.isFile() && entry.name)
      .filter((name) => name && /^\w.*\.(js|css|svg|woff2|json|png)$/.test(name))
      // With it, the root would be a project.
      .filter((name) => name !== 'package.json'),
  ),
  ...[
    'pdfUtils.js',
    'rtlFixes.css',
    'logo-facebook.png',
    'Inter-SemiBold.woff2',
    'bg-1024x768.jpg',
    'lib-pdfUtils.js',
    'report-20260101.pdf',
    'report.20260101.pdf',
    'LICENSE-TEMPLATE.txt',
  ],
];

/** Each tool's way to name a chunk, and to load it. */
const TOOLS = {
  Vite: {
    dir: 'assets/',
    name: (stem, n) => `${stem}-${viteHash(n)}`,
    loads: (file) => `import("./${file}")`,
  },
  Angular: { dir: '', name: (stem, n) => `${stem}-${base32(n)}`, loads: (file) => `import("./${file}")` },
  webpack: {
    dir: 'static/js/',
    name: (stem, n) => `${stem}.${sha(n).toString('hex', 0, 4)}`,
    loads: (file) => `1:"${file.split('.')[1]}"`,
  },
  SvelteKit: {
    dir: '_app/immutable/chunks/',
    name: (_, n) => viteHash(n),
    loads: (file) => `import("./${file}")`,
  },
};

describe.each(Object.keys(TOOLS))('in a site as %s names it', (tool) => {
  const { dir, name, loads } = TOOLS[tool];

  test('no hand-named file is immutable, all hashed ones are archived, and 99% of scripts are immutable', () => {
    const chunks = Array.from({ length: 1000 }, (_, n) => `${name('chunk', n)}.js`);
    const images = Array.from({ length: 500 }, (_, n) => `${name('image', -n - 1)}.png`);
    const entry = `${dir}${name('index', 'entry')}.js`;
    const hand = [...new Set([dir, 'img/'])].flatMap((where) => HAND_NAMED.map((file) => where + file));
    const beside = hand.filter((path) => path.startsWith('img/'));
    const root = folder({
      ...empty([...hand, ...[...chunks, ...images].map((file) => dir + file)]),
      'index.html': `<script src="/${entry}"></script>${beside.map((path) => `<a href="/${path}">`).join('')}`,
      [entry]: [...chunks.map(loads), ...images.map((file) => `"/${dir}${file}"`)].join(),
    });
    const { those } = judge({ root, site: true });
    const hashed = [entry, ...[...chunks, ...images].map((file) => dir + file)];
    expect(HAND_NAMED.length).toBeGreaterThan(4000);
    expect(those(hand, 'fingerprinted')).toEqual([]);
    expect(those(hashed, 'plain')).toEqual([]);
    expect(those(hand, 'guessed')).toEqual([]);
    const shareOf = (names, naming) =>
      those(
        names.map((file) => dir + file),
        naming,
      ).length / names.length;
    expect(shareOf(chunks, 'fingerprinted')).toBeGreaterThanOrEqual(0.99);
    // A picture's hash that happens to have one case, or only digits, is taken for an id.
    expect(shareOf(images, tool === 'SvelteKit' ? 'fingerprinted' : 'guessed')).toBeGreaterThanOrEqual(0.94);
  });
});

test('hand-named files that a hand-written site loads are not immutable', () => {
  const page = HAND_NAMED.map((file) => `<script src="js/${file}"></script>`).join('');
  const paths = HAND_NAMED.map((file) => `js/${file}`);
  const { those } = judge({ root: folder({ ...empty(paths), 'index.html': page }), site: true });
  expect(those(paths, 'fingerprinted')).toEqual([]);
});

test("hand-named files that a Vite site loads from the build's own folder are not immutable", () => {
  const paths = HAND_NAMED.map((file) => `assets/${file}`);
  const entry = `assets/index-${viteHash(1)}.js`;
  const page = [entry, ...paths].map((path) => `<script src="/${path}"></script>`).join('');
  const { those } = judge({ root: folder({ ...empty([entry, ...paths]), 'index.html': page }), site: true });
  expect(those([entry, ...paths], 'fingerprinted')).toEqual([entry]);
});

test('in a Vite manifest every hash counts, and no hand-named file in or beside its folder does', () => {
  const files = Array.from({ length: 3000 }, (_, n) => [
    `src/pic${n}.svg`,
    `assets/pic${n}-${viteHash(n)}.svg`,
  ]);
  files.push(['src/pic.svg', 'assets/pic-Dilfk_6q.svg'], ['src/word.svg', 'assets/word-facebook.svg']);
  const hand = ['assets/', ''].flatMap((where) => HAND_NAMED.map((file) => where + file));
  const manifest = Object.fromEntries(files.map(([src, file]) => [src, { src, file }]));
  const hashed = files.map(([, file]) => file);
  const { those } = judge(withManifest(manifest, [...hashed, ...hand]));
  expect(those(hashed, 'fingerprinted')).toEqual(hashed);
  expect(those(hand, 'fingerprinted')).toEqual([]);
});

test('the one script of a small site is immutable in 99 builds of 100', () => {
  const hits = Array.from({ length: 400 }, (_, n) => `assets/index-${viteHash(n)}.js`).filter((script) => {
    const root = folder({ [script]: '', 'index.html': `<script src="/${script}"></script>` });
    return judge({ root, site: true }).naming(script) === 'fingerprinted';
  });
  expect(hits.length).toBeGreaterThanOrEqual(396);
});

test.each([
  ['styles-CIOAEC7R.css', 'fingerprinted'],
  ['polyfills-EWICTWRG.js', 'fingerprinted'],
  ['main-JXQ4W2ZP.js', 'fingerprinted'],
  ['_nuxt/builds/latest.json', 'probable'],
  ['_next/static/Zk3-xP9qLw7Rt2Vb8NcYh/_buildManifest.js', 'fingerprinted'],
  // Next drew this id, but it reads like words, and no page refers to the file.
  ['_next/static/hpP-EnikQ-RuJ_itt0OEw/_buildManifest.js', 'probable'],
  ['_next/static/release/_buildManifest.js', 'probable'],
  ['_next/static/build-TfctsWXpff2fKS/_buildManifest.js', 'probable'],
  ['_next/static/service-worker/sw-shop-3e01b7a2c58b0e16.js', 'probable'],
  ['favicon.ico', 'plain'],
  ['main-JXQ4W2ZP.js.gz', 'plain'],
])('in a site, %s is %s', (path, naming) => {
  const page =
    '<link href="styles-CIOAEC7R.css"><script src="main-JXQ4W2ZP.js"></script>"polyfills-EWICTWRG.js"';
  const root = folder({ ...empty(['styles-CIOAEC7R.css', 'main-JXQ4W2ZP.js', path]), 'index.html': page });
  expect(judge({ root, site: true }).naming(path)).toBe(naming);
});

test.each([
  ['admin-settings.js', 'admin-settings.js'],
  ['app-frontend.js', 'app.js'],
  ['app.20260101.js', 'app.js'],
  ['app.production.min.js', 'app.js'],
  ['Inter-SemiBold.woff2', 'Inter.woff2'],
  ['icon-1024x768.png', 'icon.png'],
  ['jquery-3.7.1.min.js', 'vendor.js'],
  ['logo.facade.svg', 'logo.svg'],
  ['img/user-1f2e3d4c.png', 'user-1f2e3d4c.png'],
])('%s from %s is not immutable', (path, source) => {
  expect(judge(withManifest({ [source]: path }, [path])).naming(path)).not.toBe('fingerprinted');
});

test('a label on the entries of a real Vite build is no hash, though its chunks have one', async () => {
  const { routes, those } = judge(
    await buildWithVite(frontEnd(), { output: { entryFileNames: 'assets/[name]-standard.js' } }),
  );
  const scripts = [...routes.keys()].filter((path) => path.endsWith('.js'));
  expect(those(scripts, 'fingerprinted')).toEqual(scripts.filter((path) => !path.includes('standard')));
});

test("files from Vite's public/ are revalidated under the manual's recipe", async () => {
  const dir = write(frontEnd(), { 'public/pdfUtils.js': '', 'public/rtlFixes.css': '' });
  const site = await startApp('express', await buildWithVite(dir, { assetsDir: '' } as any));
  for (const file of ['pdfUtils.js', 'rtlFixes.css'])
    expect((await site.get(`/assets/${file}`)).headers['cache-control']).toBe('private, no-cache');
});

test.each([
  ['Vite', (dir) => buildWithVite(dir)],
  ['webpack', (dir) => buildWithWebpack(dir, new WebpackManifestPlugin({}), { split: false })],
])(
  'a source map of %s is archived, never immutable, and no conflict when it alone changes',
  async (_, buildIt) => {
    const warnings = captureWarnings();
    const archive = { store: new DirectoryStore(folder()) };
    const options = await buildIt(frontEnd());
    const root = (await load({ ...options, archive })).assetRoot();
    const { routes, those } = judge(options);
    const maps = [...routes.keys()].filter((path) => path.endsWith('.map'));
    expect([maps.length > 0, those(maps, 'probable')]).toEqual([true, maps]);
    write(root, Object.fromEntries(maps.map((path) => [path, `${readFileSync(join(root, path))} `])));
    await load({ ...options, archive });
    expect(warnings).toEqual([]);
  },
);

test.each([
  ['assets/logo-Xk3Lm9Qz.png', 'page', 'guessed'],
  ['assets/logo-Xk3Lm9Qz.png', 'script', 'guessed'],
  ['assets/logo-Xk3Lm9Qz.png', 'nothing', 'plain'],
  ['assets/cam-RX100M7B.png', 'nothing', 'plain'],
  ['assets/manual-XR500-EN.pdf', 'page', 'plain'],
  ['assets/post-Xk3Lm9Qz.json', 'script', 'probable'],
  ['assets/lamp-B07XJ8C8.jpg', 'page', 'probable'],
  ['assets/people/user-Xk3Lm9Qz.png', 'script', 'probable'],
  ['img/user-Xk3Lm9Qz.png', 'page', 'probable'],
  ['products/lamp-B07XJ8C8.jpg', 'page', 'probable'],
  ['posts/slug-Xk3Lm9Qz.data', 'script', 'plain'],
  ['assets/intro-Xk3Lm9Qz.mp4', 'page', 'probable'],
  ['assets/inter-Xk3Lm9Qz.woff2', 'script', 'guessed'],
  ['fonts/inter-Xk3Lm9Qz.woff2', 'nothing', 'probable'],
  ['assets/engine-Xk3Lm9Qz.wasm', 'script', 'fingerprinted'],
  ['docs/salaries-internal.pdf', 'script', 'plain'],
  ['assets/salaries-internal.pdf', 'page', 'plain'],
  ['docs/offer-Xk3Lm9Qz.pdf', 'page', 'plain'],
  ['widgets/chat-Xk3Lm9Qz.js', 'script', 'probable'],
])('in a Vite site, %s, which %s names, is %s', (path, by, naming) => {
  const { root, page, script } = spa(1, { [path]: '' });
  if (by === 'page') write(root, { 'index.html': `${page}<img src="/${path}">` });
  if (by === 'script') write(root, { [script.slice(1)]: `load("/${path}")` });
  expect(judge({ root, site: true }).naming(path)).toBe(naming);
});

test.each([
  ['static/css/main.7be1c04d.css', 'fingerprinted'],
  ['static/js/async/12.7be1c04d.js', 'fingerprinted'],
  ['static/media/logo.6ce24c58023cc2f8fd88.png', 'guessed'],
  ['static/media/item.48291736.jpg', 'probable'],
  ['static/media/65a1f0c2e4b09d7c3a8b4567.jpg', 'probable'],
  ['static/uploads/logo.7be1c04d.png', 'probable'],
  ['img/logo.7be1c04d.png', 'probable'],
])('where the entry is in static/js/, %s is %s', (path, naming) => {
  const entry = 'static/js/main.5f3a9c1e.js';
  const root = folder({
    'index.html': `<script src="/${entry}"></script>`,
    [entry]: `"${path}"`,
    [path]: '',
  });
  expect(judge({ root, site: true }).naming(path)).toBe(naming);
});

test.each([
  ['/', {}, '/'],
  ['/store/', {}, '/store'],
  ['/', { 'service-worker-allowed': '/shop' }, '/shop'],
])("under %s, with the headers %j, Next's service worker may take %s", async (baseUrl, headers, scope) => {
  const worker = '_next/static/service-worker/sw-shop-3e01b7a2c58b0e16.js';
  const { root, script } = spa(1, { [worker]: '' }, baseUrl);
  const site = await startApp('express', { root, site: true, baseUrl, headers });
  const reply = await site.get(baseUrl + worker);
  expect(reply.headers).toMatchObject({
    'cache-control': 'private, no-cache',
    'service-worker-allowed': scope,
  });
  if (scope !== '/shop')
    expect((await site.get(script)).headers).not.toHaveProperty('service-worker-allowed');
});

test('whatever is archived is also looked for there', () => {
  const name = fc.stringMatching(
    /^(_astro\/|a\/)?[a-zA-Z0-9_]{1,9}([.~-][a-fX0-9_]{1,9}){0,2}\.(js|png|js\.map)$/,
  );
  const property = fc.property(fc.uniqueArray(name, { maxLength: 30 }), (paths) => {
    const root = folder({ ...empty(paths), 'index.html': paths.map((path) => `"/${path}"`).join() });
    const { those } = judge({ root, site: true });
    expect(paths.filter((path) => !mayHoldHash(path))).toEqual(
      those(paths, 'plain').filter((path) => !mayHoldHash(path)),
    );
  });
  fc.assert(property, { seed: 10, numRuns: 60 });
});
