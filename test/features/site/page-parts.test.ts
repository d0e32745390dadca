import fc from 'fast-check';
import { parse } from 'parse5';
import { describe, expect, test } from 'vitest';
import { load } from '../../support/app.js';
import { folder } from '../../support/files.js';

const siteWith = (html, site: any = true) => load({ root: folder({ 'index.html': html }), site });

/** The elements as a browser has them, each with its parent's name. */
function elementsOf(node, parent = '') {
  return (node.childNodes ?? []).flatMap((child) => {
    if (!child.tagName) return [];
    const text = child.childNodes.map(({ value }) => value ?? '').join('');
    const attributes = Object.fromEntries(child.attrs.map(({ name, value }) => [name, value]));
    return [{ tag: child.tagName, parent, text, ...attributes }, ...elementsOf(child, child.tagName)];
  });
}

const PAGES = {
  usual:
    '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n<title>Old</title>\n<script src="/a.js"></script>\n</head>\n<body><p>x</p></body></html>',
  'no head': '<!doctype html><script src="/a.js"></script><p>x',
  'nothing but a script': '<script src="/a.js"></script><p>x',
  'text first': 'words<script src="/a.js"></script><p>x',
  minified:
    '<!DOCTYPE html><html lang=en><meta charset=utf-8><title>Old</title><meta name=description content=old><script src=/a.js></script><body><p>x',
  capitals:
    '<!DOCTYPE HTML><HTML LANG><HEAD><TITLE>Old</TITLE><META NAME="Description" CONTENT="old"><SCRIPT SRC="/a.js"></SCRIPT></HEAD><BODY><P>x</BODY></HTML>',
  'tags in comments':
    '<!-- <html><head><title>No</title> --><!doctype html><html><!-- <head> --><head><!-- </head> --><script src="/a.js"></script></head><p>x',
  'tags in scripts':
    '<!doctype html><head><script>"<title>No</title></head>"</script><script src="/a.js"></script></head><p>x',
  'a script that hides its end':
    '<!doctype html><head><script><!-- <script> </script> --></script><script src="/a.js"></script></head><p>x',
  'other titles':
    '<!doctype html><head><noscript><meta name="robots" content="no"></noscript><script src="/a.js"></script></head><svg><title>Icon</title></svg><template><title>No</title></template><p>x',
  'a mark and CRLF':
    '\uFEFF<!doctype html>\r\n<html>\r\n<head>\r\n<base href="/old/">\r\n<script src="/a.js"></script>\r\n</head><p>x',
  'a late charset':
    '<!doctype html><head><title>Old</title><link rel="canonical" href="/old"><meta http-equiv="Content-Type" content="text/html; charset=utf-8"><script src="/a.js"></script><p>x',
  'an end in a comment': '<!doctype html><script src="/a.js"></script><p>x<!-- never closed',
};

describe.each(Object.entries(PAGES))('a page with %s', (_, html) => {
  const piece = fc.oneof(
    fc.constantFrom(
      '</script>',
      '</title>',
      '<!--',
      '-->',
      '<script>',
      '"',
      "'",
      '>',
      '&amp;',
      '&',
      '\r\n',
      '\r',
      '$&',
      '$`',
      '\\',
      '\u2028',
      ']]>',
      'é😀'.repeat(200),
    ),
    fc.string({ unit: 'grapheme', maxLength: 4 }),
  );
  const text = fc.array(piece, { maxLength: 5 }).map((pieces) => pieces.join('').replaceAll('\0', ''));

  test('keeps every value as text, and gains nothing but its parts', async () => {
    const assets = await siteWith(html);
    expect(await assets.page()).toBe(html);
    const dom = (page) => parse(page.replace('\uFEFF', ''));
    const isReplaced = ({ tag, parent, name, rel }) =>
      (tag === 'title' && parent !== 'svg') ||
      tag === 'base' ||
      /^description$/i.test(name) ||
      rel === 'canonical';
    const others = (all) =>
      all
        .filter((one) => !isReplaced(one) && !one.property && !one.id)
        .map(({ tag, parent, src }) => [tag, parent, src].join())
        .sort();

    await fc.assert(
      fc.asyncProperty(
        fc.record({ a: text, b: text, key: text, json: fc.jsonValue({ maxDepth: 2 }) }),
        async ({ a, b, key, json }) => {
          const lang = [...b].slice(0, 40).join('');
          const page = await assets.page({
            title: a,
            lang,
            base: a,
            meta: { description: b, [`og:${key}`]: a },
            links: [{ rel: 'canonical', href: b }],
            data: { [`d${key}`]: { a, json } },
          });
          const all = elementsOf(dom(page));
          const inHead = (wanted) => expect(all.filter((one) => one.parent === 'head' && wanted(one)));
          inHead(({ tag }) => tag === 'title').toMatchObject([{ text: a }]);
          inHead(({ tag }) => tag === 'base').toMatchObject([{ href: a }]);
          inHead(({ name }) => /^description$/i.test(name)).toMatchObject([{ content: b }]);
          inHead(({ property }) => property).toMatchObject([{ property: `og:${key}`, content: a }]);
          inHead(({ rel }) => rel === 'canonical').toMatchObject([{ href: b }]);
          const data = all.find(({ tag }) => tag === 'script');
          expect([all[0].lang, data.id, data.type]).toEqual([lang, `d${key}`, 'application/json']);
          expect(JSON.parse(data.text)).toEqual(JSON.parse(JSON.stringify({ a, json })));
          expect([dom(page).mode, others(all)]).toEqual([dom(html).mode, others(elementsOf(dom(html)))]);
          if (html.includes('charset'))
            expect(Buffer.from(page).toString('latin1', 0, 1024)).toMatch(/charset="?utf-8"?>/);
        },
      ),
      { numRuns: 40 },
    );
  });
});

test('a part replaces the tag that says the same, and the rest keeps its bytes', async () => {
  const page = (head) => `<!doctype html><html><head><meta charset=utf-8>${head}</head><body  class = x>é`;
  const assets = await siteWith(
    page(
      '<title>A</title> <meta property=og:image content=1><meta property=og:image content=2> <link rel=icon href=/i><script type=application/json id=config>{}</script>',
    ),
  );
  const parts = {
    title: 'B',
    meta: { 'og:image': '3', 'twitter:card': 'summary', none: null },
    links: [{ rel: 'icon', href: '/j' }],
    data: { config: 1 },
  };
  expect(await assets.page(parts)).toBe(
    page(
      '<meta name="twitter:card" content="summary"><script type="application/json" id="config">1</script>' +
        '<title>B</title> <meta property="og:image" content="3"> <link rel=icon href=/i><link rel="icon" href="/j">',
    ),
  );
});

test("the order is the build's page, site.page, the given parts, then transform", async () => {
  const assets = await siteWith('<title>build</title>', {
    page: { title: 'site', lang: 'en', meta: { a: 'site', b: 'site' }, data: { x: 'site', y: 'site' } },
    transform: (html, { url }) => `${html.replace('route', 'ROUTE')}${url}`,
  });
  expect(await assets.page({ title: undefined, meta: { b: 'route' }, data: { y: 2 } }, '/here')).toBe(
    '<html lang="en"><meta name="a" content="site"><meta name="b" content="ROUTE">' +
      '<script type="application/json" id="x">"site"</script><script type="application/json" id="y">2</script><title>site</title>/here',
  );
});

test.each<[any, RegExp]>([
  ['Home', /the parts must be an object/],
  [{ titel: 'Home' }, /"titel" is no part of a page. Did you mean "title"/],
  [{ lang: 'x'.repeat(2000) }, /"lang" must be a language tag/],
  [{ title: 7 }, /"title" must be a string, not 7/],
  [{ meta: [{ name: 'a' }] }, /"meta" must be an object/],
  [{ meta: new Map() }, /"meta" must be an object/],
  [{ meta: { 'og:image': { url: 'x' } } }, /"meta.og:image" must be a string or a number/],
  [{ links: { rel: 'icon' } }, /"links" must be an array of objects/],
  [{ links: ['/icon'] }, /"links" must be an array of objects/],
  [{ links: [{ 'a b': 'x' }] }, /"a b" is not an attribute name/],
  [{ data: { id: 1n } }, /"data.id" cannot be written as JSON/],
  [{ data: { user: Promise.resolve() } }, /"data.user" .*it is a promise/],
])('the parts %o get an error that names the cause', async (parts, message) => {
  await expect((await siteWith('<p>')).page(parts)).rejects.toThrow(message);
  await expect(siteWith('<p>', { page: parts })).rejects.toThrow(
    typeof parts === 'string' ? /"site.page" must be/ : message,
  );
});

test('page() says so where there is no site', async () => {
  await expect((await load({ root: folder({ 'a.js': '' }) })).page()).rejects.toThrow(
    'Set the assets option "site"',
  );
});
