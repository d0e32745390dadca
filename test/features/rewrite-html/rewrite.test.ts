import fc from 'fast-check';
import { expect, test } from 'vitest';
import { AssetRuntime } from '../../../src/asset-runtime.js';
import { ByteRewriter } from '../../../src/features/rewrite-html/html-rewriter.js';
import { settingsOf } from '../../../src/options/settings.js';
import { load } from '../../support/app.js';
import { digest, folder, withManifest } from '../../support/files.js';

const files = () => folder({ 'a.css': 'x', 'a.png': 'x', 'a@2x.png': 'x', 'é.png': 'x', "it's.png": 'x' });
const hashed = (html) => html.replaceAll('.H.', `.${digest('x', 8)}.`);

const REWRITTEN = [
  ['<LINK  HREF = "/assets/a.css" >', '<LINK  HREF = "/assets/a.H.css" >'],
  [
    '<img srcset="/assets/a.png 1x, /assets/a@2x.png 2x">',
    '<img srcset="/assets/a.H.png 1x, /assets/a@2x.H.png 2x">',
  ],
  [
    '<img srcset="data:x,/assets/a.png 1x,/assets/a.png, /x.png">',
    '<img srcset="data:x,/assets/a.png 1x,/assets/a.H.png, /x.png">',
  ],
  ['<img src=/assets/%C3%A9.png alt=é>', '<img src=/assets/%C3%A9.H.png alt=é>'],
  ["<img src=' /assets/é.png '/>", "<img src=' /assets/%C3%A9.H.png '/>"],
  ["<img src='/assets/it&#39;s.png?a=1&amp;b#c'>", "<img src='/assets/it&#39;s.H.png?a=1&amp;b#c'>"],
  [
    '<p style="a:url(&quot;/assets/a.png&quot;);b:&#99;">',
    '<p style="a:url(&quot;/assets/a.H.png&quot;);b:&#99;">',
  ],
  [
    '<style>/* url(/assets/a.png) */ a>b{c:url(/assets/a.png)}</style>',
    '<style>/* url(/assets/a.png) */ a>b{c:url(/assets/a.H.png)}</style>',
  ],
  [
    '<meta property="og:image" content="/assets/a.png">',
    '<meta property="og:image" content="/assets/a.H.png">',
  ],
  ['<noscript><img src="/assets/a.png"></noscript>', '<noscript><img src="/assets/a.H.png"></noscript>'],
];
const UNTOUCHED = [
  '<p>/assets/a.css 😀 é</p>',
  '<textarea><img src="/assets/a.png"></textarea>',
  '<iframe><img src="/assets/a.png"></iframe>',
  '<!-- <img src="/assets/a.png"> -->',
  '<script>x = \'<img src="/assets/a.png">\'</script>',
  '<a href="https://other.test/assets/a.css">',
  '<a href="/assets/a.css.bak" title="/assets/a.css">',
  '<input value="/assets/a.css" disabled>',
  '<img src="/assets/a.H.png">',
];

test.each([...REWRITTEN, ...UNTOUCHED.map((html) => [html, html])])('%s', async (html, expected) => {
  expect((await load({ root: files() })).rewriteHtml(hashed(html))).toBe(hashed(expected));
});

test("a version query takes the place of the page's own query, and a CDN that of its origin", async () => {
  const assets = await load({
    ...withManifest({ 'app.js': 'js/a.js?v=1&x=2' }, ['js/a.js']),
    baseUrl: 'https://cdn.test/s',
  });
  for (const url of ['/s/app.js', '/s/js/a.js', 'https://cdn.test/s/js/a.js?v=0']) {
    expect(assets.rewriteHtml(`<script src="${url}#f">`)).toBe(
      '<script src="https://cdn.test/s/js/a.js?v=1&amp;x=2#f">',
    );
  }
});

test('a page cut into any pieces gives the same bytes', async () => {
  const runtime = await AssetRuntime.open(settingsOf({ root: files() }), console);
  const part = fc.constantFrom(...REWRITTEN, ...UNTOUCHED.map((html) => [html, html]));
  fc.assert(
    fc.property(
      fc.array(part),
      fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1 }),
      (parts, lengths) => {
        const [source, expected] = [0, 1].map((side) =>
          Buffer.from(hashed(`${parts.map((pair) => pair[side]).join('')}<a href="/unfinished`)),
        );
        const rewriter = new ByteRewriter(runtime.urlRewriter());
        const output: Buffer[] = [];
        for (let at = 0; at < source.length;)
          output.push(rewriter.write(source.subarray(at, (at += lengths[output.length % lengths.length]))));
        expect(Buffer.concat([...output, rewriter.end()]).toString()).toBe(expected.toString());
      },
    ),
  );
});

test('in any markup, nothing but a hash is added', async () => {
  const assets = await load({ root: files() });
  const piece = fc.constantFrom(
    '<a ',
    'href=',
    'style=',
    '"',
    "'",
    '>',
    '/>',
    '<',
    '</',
    '<style>',
    '</style>',
    '<!--',
    '-->',
    'url(',
    ')',
    ' ',
    '/assets/a.png',
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 25 }), (pieces) => {
      expect(assets.rewriteHtml(pieces.join('')).replaceAll(`.${digest('x', 8)}`, '')).toBe(pieces.join(''));
    }),
    { numRuns: 3000 },
  );
});
