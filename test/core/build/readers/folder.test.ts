import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findCssReferences, replaceCssReference } from '../../../../src/core/text/css-references.js';
import { applyEdits } from '../../../../src/core/text/edits.js';
import { ADAPTERS, load, startApp } from '../../../support/app.js';
import { IMMUTABLE } from '../../../support/client.js';
import { digest, folder, PROJECT } from '../../../support/files.js';

const H = digest('x', 8);

test.each([
  ['styles.css', `styles.${H}.css`],
  ['a.min.js', `a.min.${H}.js`],
  ['a.js.map', `a.${H}.js.map`],
  ['v1.2/Makefile', `v1.2/Makefile.${H}`],
])('%s becomes %s', async (name, hashed) => {
  expect((await load({ root: folder({ [name]: 'x' }), ignore: ['!**/*.map'] })).url(name)).toBe(
    `/assets/${hashed}`,
  );
});

test.each(ADAPTERS)(
  'on %s, a hashed name is immutable, a plain one is not, and nothing is written',
  async (adapter) => {
    const root = folder({ 'a.js': 'x', 'manifest.json': '{}' });
    const site = await startApp(adapter, { root, hashLength: 12 });
    const url = `/assets/a.${digest('x', 12)}.js`;
    expect(site.assets.importMap()).toEqual({ imports: { '/assets/a.js': url } });
    expect(await site.get(`${url}?any`)).toMatchObject({
      text: 'x',
      headers: { 'cache-control': IMMUTABLE },
    });
    expect(await site.get('/assets/a.js')).toMatchObject({
      text: 'x',
      headers: { 'cache-control': 'private, no-cache' },
    });
    expect(await site.get('/assets/a.000000000000.js')).toMatchObject({
      status: 404,
      headers: { 'cache-control': 'no-store' },
    });
    expect((await site.get('/assets/manifest.json')).status).toBe(200);
    expect(site.assets.url('gone.png')).toBe('/assets/gone.png');
    expect(readdirSync(root).sort()).toEqual(['a.js', 'manifest.json']);
  },
);

describe('references in CSS', () => {
  const TARGETS = [
    'f.svg',
    'f.eot',
    'f.woff',
    'b.css',
    'a.png',
    'assets/a.svg',
    'a (1).png',
    'é.png',
    'x.png',
  ];
  async function serve(css, options = {}) {
    const root = folder({
      ...Object.fromEntries(TARGETS.map((name) => [name, 'x'])),
      'a.css': css,
      'a.css.map': '{}',
    });
    const site = await startApp('express', { root, ...options });
    const url = site.assets.url('a.css');
    return { site, url, ...(await site.get(url.replace('https://cdn.test', ''))) };
  }

  test.each([
    ['url(f.svg#id)', 'url(f.H.svg#id)'],
    ['url(f.eot?#iefix)', 'url(f.H.eot?#iefix)'],
    ['url("f.woff?v=4")', 'url("f.H.woff?v=4")'],
    ["@import './b.css';", "@import './b.H.css';"],
    ['@IMPORT /**/ "b.css" screen;', '@IMPORT /**/ "b.H.css" screen;'],
    ['image-set("a.png" 1x, "x.png" type("f.svg"))', 'image-set("a.H.png" 1x, "x.H.png" type("f.svg"))'],
    ['url(/assets/assets/a.svg)', 'url(/assets/assets/a.H.svg)'],
    ['URL(  a.png  )', 'URL(  a.H.png  )'],
    ['url(a\\ \\(1\\).png)', 'url(a%20\\(1\\).H.png)'],
    ['url(é.png) url(%C3%A9.png)', 'url(%C3%A9.H.png) url(%C3%A9.H.png)'],
  ])('%s is hashed', async (css, expected) => {
    const { text, url, site } = await serve(css);
    expect(text).toBe(expected.replaceAll('.H.', `.${H}.`));
    expect(url).toBe(`/assets/a.${digest(text, 8)}.css`);
    expect(site.warnings).toEqual([]);
  });

  test.each([
    'url(#c)',
    '/* url(x.png) */',
    'a{content: "url(x.png)"}',
    `url("data:image/svg+xml,<a b='url(%23m)'/>")`,
    'url(//other.test/x.png)',
    'url(/elsewhere/x.png) url()',
    '@namespace svg url(x.png);',
  ])('%s is untouched, with no warning', async (css) => {
    const { text, site } = await serve(css);
    expect([text, site.warnings]).toEqual([css, []]);
  });

  test("one on the CDN's base URL is hashed", async () => {
    expect((await serve('url(https://cdn.test/s/a.png)', { baseUrl: 'https://cdn.test/s' })).text).toBe(
      `url(https://cdn.test/s/a.${H}.png)`,
    );
  });

  test('one to a missing file is untouched, with one warning that names both', async () => {
    const { text, site } = await serve('url(gone.png) url(gone.png?x)');
    expect(text).toBe('url(gone.png) url(gone.png?x)');
    expect(site.warnings).toEqual([expect.stringMatching(/a\.css refers to "gone\.png"/)]);
  });

  test('the source map still loads', async () => {
    const { text, site } = await serve('a{b:url(a.png)}/*# sourceMappingURL=a.css.map */');
    expect((await site.get(`/assets/${/URL=(\S+)/.exec(text)![1]}`)).text).toBe('{}');
  });

  test('CSS that is not UTF-8 keeps every other byte', async () => {
    const css = (name) => Buffer.from(`/* \xe9\xff\x00\x80 */\r\na{b:url(${name})}\xa0`, 'latin1');
    expect((await serve(css('a.png'))).body).toEqual(css(`a.${H}.png`));
  });

  test.each([
    ['in a chain', ''],
    ['in a loop', '@import "a.css";'],
  ])('a changed image changes the URL of each stylesheet above it, %s', async (_, loop) => {
    const urlsWith = async (image) => {
      const site = await startApp('express', {
        root: folder({ 'a.css': '@import "b.css";', 'b.css': `${loop}a{b:url(c.png)}`, 'c.png': image }),
      });
      const urls = ['a.css', 'b.css', 'c.png'].map((name) => site.assets.url(name));
      expect((await site.get(urls[0])).text).toBe(`@import "${urls[1].slice(8)}";`);
      expect((await site.get(urls[1])).text).toBe(
        `${loop.replace('a.css', urls[0].slice(8))}a{b:url(${urls[2].slice(8)})}`,
      );
      return urls;
    };
    const before = await urlsWith('one');
    expect(await urlsWith('one')).toEqual(before);
    expect(new Set([...before, ...(await urlsWith('two'))]).size).toBe(6);
  });

  test('a URL written in any quoting reads back the same, and ends nothing early', () => {
    fc.assert(
      fc.property(
        fc.stringMatching(/^[\w()'\\;{}/*]{1,12}$/),
        fc.constantFrom('', '"', "'"),
        (url, quote) => {
          const css = `a{b:url(${quote}old${quote})}c{d:url(next)}`;
          const edited = applyEdits(css, [replaceCssReference(findCssReferences(css)[0], url)]);
          expect(findCssReferences(edited).map((reference) => reference.url)).toEqual([url, 'next']);
        },
      ),
    );
  });
});

test.each([
  ['bootstrap/dist', 'css/bootstrap.min.css', 0],
  ['katex/dist', 'katex.min.css', 20],
  ['@fortawesome/fontawesome-free', 'css/all.min.css', 4],
])('the real %s has no dangling reference, and its fonts are immutable', async (path, sheet, leastFonts) => {
  const site = await startApp('express', { root: join(PROJECT, 'node_modules', path) });
  const url = site.assets.url(sheet);
  const reply = await site.get(url);
  expect(url).toContain(digest(reply.body, 8));
  const fonts = [...reply.text.matchAll(/url\(([^)"]+\.(?:woff2?|ttf))\)/g)].map(
    ([, font]) => new URL(font, site.origin + url).pathname,
  );
  expect(fonts.length).toBeGreaterThanOrEqual(leastFonts);
  for (const font of fonts) expect((await site.get(font)).headers['cache-control']).toBe(IMMUTABLE);
  expect(site.warnings).toEqual([]);
});
