import { linkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { captureWarnings, load, startApp } from '../../../support/app.js';
import { build, folder, write } from '../../../support/files.js';
import { cli } from '../../../support/programs.js';

const loads = (url, others = {}) => ({ 'index.html': `<script src="${url}"></script>`, ...others });

test.each<[string, object, RegExp]>([
  [
    'a missing entry script',
    loads('/assets/index-Bx3_kd9Z.js'),
    /index\.html loads \/assets\/index-Bx3_kd9Z\.js, which the build lacks/,
  ],
  [
    'a missing script with a plain name',
    loads('js/app.js', { 'js/vendor.js': '' }),
    /loads \/js\/app\.js, which the build lacks/,
  ],
  [
    'a page that was copied and not built',
    loads('/src/main.tsx'),
    /loads \/src\/main\.tsx, which the build lacks/,
  ],
  [
    'a missing stylesheet',
    { 'index.html': '<link rel=stylesheet href=/styles-5INURTSO.css>' },
    /loads \/styles-5INURTSO\.css/,
  ],
  [
    "a language's missing script",
    { 'de/index.html': '<base href="/de/"><script src="main.js"></script>' },
    /de\/index\.html loads \/de\/main\.js/,
  ],
  ['an empty page', { 'index.html': '\n', '200.html': '' }, /\.html is empty/],
])('%s gets one warning, fails check, and still starts', async (_, files, message) => {
  const root = folder(files);
  const warnings = captureWarnings();
  const [, { code, stdout }] = await Promise.all([
    load({ root, site: true }),
    cli(['check', '--root', root, '--site']),
  ]);
  expect(warnings).toEqual([expect.stringMatching(message)]);
  expect([code, stdout]).toEqual([
    1,
    expect.stringContaining(warnings[0]!.split('index.html').at(-1)!.slice(-40)),
  ]);
});

test.each<[object, any?]>([
  [loads('/socket.io/socket.io.js')],
  [loads('/config.js')],
  [loads('https://cdn.example.com/app.js')],
  [loads('/a%20b.js?v=1', { 'a b.js': '' })],
  [loads('/{{BASE}}/app.js', { 'app.js': '' }), { transform: (html) => html.replace('/{{BASE}}', '') }],
  [{ 'index.html': '<!-- <script src="/old.js"></script> -->', 'package.json': '{}' }],
])('the sound build %j gets no warning', async (files, site = true) => {
  const warnings = captureWarnings();
  await load({ root: folder(files), site });
  expect(warnings).toEqual([]);
});

test('with no fallback, a build with no page is served', async () => {
  const root = folder({ 'static/js/main.1f2e3d4c.js': 'main', 'index.ejs': '' });
  const site = await startApp('express', { root, site: { fallback: false } });
  expect([(await site.get('/static/js/main.1f2e3d4c.js')).text, site.warnings]).toEqual(['main', []]);
  await expect(load({ root: folder(), site: { fallback: false } })).rejects.toThrow('has no files');
});

test('a dotfile that is asked for is still a 404, and one line says why', async () => {
  const root = folder({ 'index.html': 'page', 'assets/.env': 'A=1', '.unasked': '' });
  const site = await startApp('express', { root, site: true });
  for (const path of ['/assets/.env', '/assets/.env', '/.env'])
    expect((await site.get(path)).status).toBe(404);
  expect(site.warnings).toEqual([
    expect.stringMatching(/assets\/\.env got 404: a name that begins with a dot.*rename it/),
  ]);
});

test('the manifest is hidden under another case of its name, where that is the same file', async () => {
  const options = build({ 'a.js': 'a' });
  // A file system that ignores case shows one file under both names, as a hard link does.
  linkSync(options.manifestPath, join(options.root, 'Manifest.json'));
  write(options.root, { 'MANIFEST.json': 'another file' });
  const site = await startApp('express', options);
  expect([
    (await site.get('/assets/Manifest.json')).status,
    (await site.get('/assets/MANIFEST.json')).status,
  ]).toEqual([404, 200]);
});
