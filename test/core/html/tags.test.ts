import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { parseDocument } from 'htmlparser2';
import { describe, expect, test } from 'vitest';
import { AssetConfigError, AssetNotFoundError, BundleNotFoundError } from '../../../src/index.js';
import { load, startApp } from '../../support/app.js';
import { build, digest, folder, withManifest, write } from '../../support/files.js';

const NAMES = ['a.js', 'a.css', 'm.mjs', 'a.png', 'f.woff2', 'd.json', 'v.mp4', 's.mp3'];
const loadSimple = (options = {}) =>
  load({
    ...withManifest(Object.fromEntries(NAMES.map((name) => [name, `${name}?1`])), NAMES),
    bundles: { app: ['a.js', 'a.css', 'm.mjs', 'a.js'] },
    ...options,
  });
const sri = (content) => `sha384-${createHash('sha384').update(content).digest('base64')}`;
const elements = (html): any[] => parseDocument(html).children;

describe('tags', () => {
  test('stylesheets come first, each file once, and each attribute where it belongs', async () => {
    const assets = await loadSimple();
    expect(
      assets
        .tags('app', { defer: true, async: false, id: undefined, type: null, media: 'print', nonce: 'n' })
        .split('\n'),
    ).toEqual([
      '<link rel="stylesheet" href="/assets/a.css?1" media="print" nonce="n">',
      '<script src="/assets/a.js?1" defer nonce="n"></script>',
      '<script type="module" src="/assets/m.mjs?1" defer nonce="n"></script>',
    ]);
  });

  test('only splits a bundle', async () => {
    const assets = await loadSimple();
    expect(assets.tags('app', { only: 'css' })).toBe(assets.tags('a.css'));
    expect(assets.tags('app', { only: 'js' })).toBe(`${assets.tags('a.js')}\n${assets.tags('m.mjs')}`);
  });

  test('a repeated call follows its attributes, and the process remembers nothing for once', async () => {
    const assets = await loadSimple();
    const attributes: any = { nonce: 'one' };
    expect(assets.tags('a.js', attributes)).toContain('"one"');
    attributes.nonce = 'two';
    expect(assets.tags('a.js', attributes)).toContain('"two"');
    const bare = '<script src="/assets/a.js?1"></script>';
    expect([
      assets.tags('a.js'),
      assets.tags('a.js', { once: true }),
      assets.tags('a.js', { once: true }),
    ]).toEqual([bare, bare, bare]);
  });

  test('no call changes what a later one writes', async () => {
    const value = fc.constantFrom(
      undefined,
      null,
      true,
      false,
      0,
      '',
      'a',
      '"&',
      ' nonce=',
      ' nonce=""',
      '$&',
    );
    const keys = { nonce: value, Nonce: value, Title: value, 'data-nonce': value, defer: value };
    const attributes = fc.record({ ...keys, only: fc.constantFrom('css', 'js') }, { requiredKeys: [] });
    const assets = await loadSimple();
    fc.assert(
      fc.property(attributes, ({ only, ...given }: any) => {
        const expected = {};
        for (const [name, text] of Object.entries(given)) {
          if (text === false) delete expected[name.toLowerCase()];
          else if (text !== undefined && text !== null)
            expected[name.toLowerCase()] = text === true ? '' : `${text}`;
        }
        const written = elements(assets.tags('a.js', { ...given, only })).map(({ attribs }) => attribs);
        expect(written).toEqual(only === 'css' ? [] : [{ src: '/assets/a.js?1', ...expected }]);
      }),
      { numRuns: 2000 },
    );
  });

  test("a bundle that lists a Vite entry gets that entry's stylesheets and imports", async () => {
    const manifest = {
      'main.ts': { file: 'main.js', isEntry: true, imports: ['_a'], css: ['main.css'] },
      _a: { file: 'a.js' },
    };
    const assets = await load({
      ...withManifest(manifest, ['main.js', 'main.css', 'a.js']),
      bundles: { site: ['main.ts'] },
    });
    expect(assets.tags('site', { nonce: 'n', defer: true }).split('\n')).toEqual([
      '<link rel="stylesheet" href="/assets/main.css" nonce="n">',
      '<link rel="modulepreload" href="/assets/a.js" nonce="n">',
      '<script type="module" src="/assets/main.js" nonce="n" defer></script>',
    ]);
  });

  test('any attribute value stays text', async () => {
    const assets = await loadSimple();
    expect(assets.tags('a.js', { id: '"><script>' })).toContain('id="&quot;&gt;&lt;script&gt;"');
    fc.assert(
      fc.property(fc.oneof(fc.string(), fc.constantFrom('&amp;', "'", '"></script>')), (title) => {
        expect(elements(assets.tags('a.js', { title })).map(({ attribs }) => attribs)).toEqual([
          { src: '/assets/a.js?1', title },
        ]);
      }),
    );
  });

  test.each([
    ['a.js', { 'a b=': 'x' }, AssetConfigError, /not an attribute name/],
    ['a.js', { src: '/x' }, AssetConfigError, /comes from the asset's name/],
    ['a.js', { id: {} }, AssetConfigError, /value of type object/],
    ['app', { only: 'scripts' }, AssetConfigError, /"only" must be "css" or "js"/],
    ['a.png', {}, AssetConfigError, /a\.png is neither a stylesheet nor a script/],
    ['ap', {}, BundleNotFoundError, /Did you mean "app"/],
    ['b.js', {}, AssetNotFoundError, /Did you mean "a.js"/],
  ])('%s with %j is refused', async (name, attributes: any, type, message) => {
    const assets = await loadSimple();
    expect(() => assets.tags(name, attributes)).toThrow(type);
    expect(() => assets.tags(name, attributes)).toThrow(message);
  });
});

test.each([
  ['a.css', '<link rel="preload" href="/assets/a.css?1" as="style">'],
  ['m.mjs', '<link rel="modulepreload" href="/assets/m.mjs?1">'],
  ['a.png', '<link rel="preload" href="/assets/a.png?1" as="image" type="image/png">'],
  [
    'f.woff2',
    '<link rel="preload" href="/assets/f.woff2?1" as="font" type="font/woff2" crossorigin="anonymous">',
  ],
  ['v.mp4', '<link rel="prefetch" href="/assets/v.mp4?1">'],
  ['s.mp3', '<link rel="prefetch" href="/assets/s.mp3?1">'],
  ['d.json', '<link rel="preload" href="/assets/d.json?1" as="fetch" crossorigin="anonymous">'],
])('the preload of %s', async (name, html) => {
  expect((await loadSimple()).preloadTags(name)).toBe(html);
});

describe('integrity', () => {
  test('is on tags, preloads and the import map, with crossorigin for a CDN', async () => {
    const assets = await loadSimple({ integrity: true, baseUrl: 'https://cdn.test' });
    const checked = `integrity="${sri('a.js')}" crossorigin="anonymous"`;
    expect(assets.tags('a.js')).toBe(`<script src="https://cdn.test/a.js?1" ${checked}></script>`);
    expect(assets.preloadTags('a.js')).toContain(checked);
    expect(assets.preloadTags('a.png')).not.toMatch(/integrity|crossorigin/);
    expect(assets.importMap().integrity).toEqual({
      'https://cdn.test/a.js?1': sri('a.js'),
      'https://cdn.test/m.mjs?1': sri('m.mjs'),
    });
    expect((await loadSimple({ integrity: true })).tags('a.js')).not.toContain('crossorigin');
  });

  test.each([true, false])('covers the bytes served of rewritten CSS (option: %s)', async (integrity) => {
    const site = await startApp('express', {
      root: folder({ 'a.css': 'url(b.png)', 'b.png': 'b' }),
      integrity,
    });
    expect(site.assets.integrity('a.css')).toBe(sri((await site.get(site.assets.url('a.css'))).body));
  });

  test('and inlining never take a file that changed after startup', async () => {
    const options = build({ 'a.js': 'old' });
    const assets = await load(options);
    write(options.root, { 'a.js': 'new' });
    for (const method of ['integrity', 'inline'])
      expect(() => assets[method]('a.js')).toThrow(/changed or deleted/);
  });
});

describe('inline', () => {
  test.each(['/assets', 'https://cdn.test/s'])(
    'CSS under %s has URLs that work from any page',
    async (baseUrl) => {
      const root = folder({
        'css/a.css': '\ufeffa{b:url(../f.woff2?#x);c:url(#id)}/*# sourceMappingURL=a.css.map */',
        'f.woff2': 'f',
      });
      expect((await load({ root, baseUrl })).inline('css/a.css')).toBe(
        `<style>a{b:url(${baseUrl}/f.${digest('f', 8)}.woff2?#x);c:url(#id)}/*# sourceMappingURL=${baseUrl}/css/a.css.map */</style>`,
      );
    },
  );

  test('an SVG comes as it is, with any attributes', async () => {
    const assets = await load(build({ 'a.svg': '<!-- <svg> --><svg id="a"/>', 'm.mjs': 'a("</script>")' }));
    expect(assets.inline('a.svg')).toBe('<!-- <svg> --><svg id="a"/>');
    expect(assets.inline('a.svg', { class: '"' })).toBe('<!-- <svg> --><svg class="&quot;" id="a"/>');
    expect(assets.inline('m.mjs')).toBe('<script type="module">a("<\\/script>")</script>');
  });

  test('the entities of an SVG are written out, and its doctype goes', async () => {
    const doctype = `<!DOCTYPE svg PUBLIC "-//W3C//DTD SVG 1.1//EN" "svg[11].dtd" [
      <!-- ]> --><!ENTITY font '"A]>B"'><!ENTITY st "font:&font;"><!ENTITY dot "<circle r='1'/>"><!ENTITY st "late">
      <!ATTLIST svg xmlns:xlink CDATA #FIXED "http://www.w3.org/1999/xlink">
    ]>`;
    const svg = `<?xml version="1.0"?>${doctype}<svg style="&st;">&dot;&amp;<![CDATA[&st;]]></svg>`;
    expect((await load(build({ 'a.svg': svg }))).inline('a.svg', { id: 'a' })).toBe(
      `<?xml version="1.0"?><svg id="a" style="font:&quot;A]>B&quot;"><circle r='1'/>&amp;<![CDATA[&st;]]></svg>`,
    );
  });

  test.each([
    ['import("./lazy.js")', './lazy.js'],
    ['import(`./lazy.js?v=1`)', './lazy.js?v=1'],
    ['export * from "../js/lazy.js"', '../js/lazy.js'],
    ['new Worker(new URL("lazy.js",""+import.meta.url))', 'lazy.js'],
  ])('a script with %s is refused', async (script, reference) => {
    const assets = await load({ root: folder({ 'js/a.js': script, 'js/lazy.js': '' }) });
    expect(() => assets.inline('js/a.js')).toThrow(`it loads "${reference}"`);
  });

  test.each([
    ['import("/assets/lazy.js"); import("lit"); import(name)', '/assets'],
    ['/* import("./lazy.js") */ log(\'import("./lazy.js")\')', '/assets'],
    ['import("./assets/lazy.js")', '/assets'],
    ['import("./lazy.js")', '/'],
    ["a = 1 <!-- it's a comment {", '/assets'],
  ])('a script with %s under %s is inlined', async (script, baseUrl) => {
    const assets = await load({ root: folder({ 'a.js': script, 'lazy.js': '' }), baseUrl });
    expect(assets.inline('a.js')).toContain(script);
  });

  test.each([
    ['a.svg', '<!DOCTYPE svg [<!ENTITY a SYSTEM "b.xml">]><svg>&a;</svg>', /more than plain entities/],
    ['a.svg', '<!DOCTYPE svg [<!ENTITY a "&a;&a;">]><svg>&a;</svg>', /over 1 MiB/],
    ['a.png', 'png', /only CSS, JavaScript and SVG/],
    ['a.js', Buffer.from([0, 255]), /binary/],
    ['a.css', 'x'.repeat(1024 * 1024 + 1), /larger than 1 MiB/],
  ])('%s is refused', async (name, content, message) => {
    const assets = await load(build({ [name]: content }));
    expect(() => assets.inline(name)).toThrow(message);
  });
});

test('a name with < does not end the import map early', async () => {
  const assets = await load(withManifest({ '</script>.js': 'https://cdn.test/</script>.js' }, []));
  const [tag, ...rest] = elements(assets.importMapTag());
  expect([JSON.parse(tag.children[0].data), rest]).toEqual([
    { imports: { '/assets/%3C/script%3E.js': 'https://cdn.test/</script>.js' } },
    [],
  ]);
});

test('with viteDevServer, no manifest is read and all points at Vite', async () => {
  const url = 'http://localhost:5173/assets/';
  const assets = await load({
    manifestPath: 'nowhere/manifest.json',
    viteDevServer: { url },
    integrity: true,
    bundles: { app: ['src/a.tsx', 'src/a.scss'] },
  });
  expect(assets.url('src/logo.png')).toBe(`${url}src/logo.png`);
  expect(assets.tags('app', { nonce: 'n' }).split('\n')).toEqual([
    '<meta property="csp-nonce" nonce="n">',
    `<script type="module" src="${url}@vite/client" nonce="n"></script>`,
    `<link rel="stylesheet" href="${url}src/a.scss" nonce="n">`,
    `<script type="module" src="${url}src/a.tsx" nonce="n"></script>`,
  ]);
  expect(() => assets.tags('main')).toThrow(/name an entry by its source path/);
});
