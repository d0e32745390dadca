import { brotliCompressSync, gzipSync } from 'node:zlib';
import compression from 'compression';
import { describe, expect, test } from 'vitest';
import { RenderPage } from '../../../src/index.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { folder } from '../../support/files.js';
import { route } from '../../support/routes.js';

const bytes = (text) => Buffer.from(text, 'latin1');
const siteWith = (files, site: any = true) => ({ root: folder({ 'index.html': 'page', ...files }), site });

test('a file with no extension gets its type by its first bytes, but never one that could run', async () => {
  const typed = {
    '.well-known/apple-app-site-association': ['\n{"applinks":{}}', 'application/json; charset=utf-8'],
    'opengraph-image': ['\x89PNG\r\n\x1a\n', 'image/png'],
    'twitter-image': ['\xff\xd8\xff\xe0', 'image/jpeg'],
    'v1.2/icon': ['RIFF\n\0\0\0WEBPVP8', 'image/webp'],
    favicon: ['\0\0\x01\0\x01\0', 'image/x-icon'],
    'photo.bin': ['\x89PNG\r\n\x1a\n', 'application/octet-stream'],
    page: ['<!doctype html><script>1</script>', 'application/octet-stream'],
    drawing: ['<svg xmlns="http://www.w3.org/2000/svg"/>', 'application/octet-stream'],
    script: ['[1].map(alert)', 'application/octet-stream'],
    empty: ['', 'application/octet-stream'],
  };
  const files = Object.fromEntries(Object.entries(typed).map(([name, [content]]) => [name, bytes(content)]));
  for (const options of [siteWith(files), { root: folder(files) }]) {
    const site = await startApp('express', options);
    for (const [name, [, type]] of Object.entries(typed))
      expect((await site.get(site.assets.url(name))).headers['content-type'], name).toBe(type);
  }
});

describe.each(ADAPTERS)('on %s', (adapter) => {
  const CONTENT = Buffer.from('content '.repeat(100_000));

  test.each([
    ['map.svgz', 'gzip', 'image/svg+xml'],
    ['Build/game.wasm.br', 'br', 'application/wasm'],
    ['Build/game.framework.js.gz', 'gzip', 'text/javascript; charset=utf-8'],
    ['Build/game.data.br', 'br', 'application/octet-stream'],
  ])(
    '%s has its encoding and its inner type, and is unpacked for a client that cannot',
    async (name, encoding, type) => {
      const packed = (encoding === 'br' ? brotliCompressSync : gzipSync)(CONTENT, { params: { 1: 1 } });
      for (const options of [siteWith({ [name]: packed }), { root: folder({ [name]: packed }) }]) {
        const site = await startApp(adapter, options);
        const url = site.assets.url(name);
        const taken = await site.get(url, { 'accept-encoding': 'gzip, br' });
        expect(taken.headers).toMatchObject({
          'content-type': type,
          'content-encoding': encoding,
          vary: 'Accept-Encoding',
        });
        expect(taken.body.equals(packed)).toBe(true);

        for (const asked of [
          {},
          { 'accept-encoding': `*, ${encoding};q=0` },
          { range: 'bytes=5-', 'if-none-match': taken.headers.etag },
        ]) {
          const { status, headers, body } = await site.get(url, asked);
          expect([status, headers['content-type'], headers['content-encoding'], headers.vary]).toEqual([
            200,
            type,
            undefined,
            'Accept-Encoding',
          ]);
          expect(body.equals(CONTENT)).toBe(true);
          expect((await site.get(url, { 'if-none-match': headers.etag })).status).toBe(304);
        }
      }
    },
  );

  test('a gzip download that resumes by its date gets the whole file', async () => {
    const root = folder({ 'a.js': CONTENT });
    const byMiddleware =
      adapter === 'fastify'
        ? []
        : [await startApp(adapter, { root }, { setup: (app) => app.use(compression()) })];
    for (const site of [await startApp(adapter, { root, compress: true }), ...byMiddleware]) {
      const { headers } = await site.get(site.assets.url('a.js'), { 'accept-encoding': 'gzip' });
      expect(headers['content-encoding']).toBe('gzip');
      for (const condition of ['if-range', 'if-unmodified-since']) {
        const { status, body } = await site.get(site.assets.url('a.js'), {
          range: 'bytes=100-',
          [condition]: headers['last-modified'],
        });
        expect([status, body.equals(CONTENT)]).toEqual([200, true]);
      }
    }
  });
});

test('an archive, packed data and a sibling by its own name stay downloads', async () => {
  const names = ['source.tar.gz', 'sitemap.xml.gz', 'words.json.gz', 'old.html.gz', 'a.js.gz'];
  const site = await startApp(
    'express',
    siteWith({ 'a.js': 'a', ...Object.fromEntries(names.map((name) => [name, gzipSync('a')])) }),
  );
  for (const name of names) {
    const { headers } = await site.get(`/${name}`, { 'accept-encoding': 'gzip' });
    expect([headers['content-type'], headers['content-encoding']], name).toEqual([
      'application/gzip',
      undefined,
    ]);
  }
});

test('a packed file that is broken fails for a client that needs it unpacked, and no cache keeps that', async () => {
  const site = await startApp('express', siteWith({ 'map.svgz': Buffer.from('\x1f\x8b<svg/>', 'latin1') }));
  expect(await site.get('/map.svgz')).toMatchObject({
    status: 503,
    headers: { 'cache-control': 'no-store' },
  });
});

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each([
    ['windows-1252', '<meta charset="windows-1252">', '\x80 caf\xe9', 'text/html'],
    ['Shift_JIS', '<meta charset=Shift_JIS>', '\x93\xfa\x96\x7b', 'text/html'],
    ['UTF-8 under an old label', '<meta charset=iso-8859-1>', 'caf\xc3\xa9', 'text/html; charset=utf-8'],
  ])('a page in %s keeps its bytes, also where the server adds to it', async (_, meta, text, type) => {
    const parts = { title: 'Ü😀', data: { é: 'Ü😀' } };
    const script = '<script type="application/json" id=';
    const added =
      type === 'text/html'
        ? `<title>&#220;&#128512;</title>${script}"&#233;">"\\u00dc\\ud83d\\ude00"</script>`
        : Buffer.from(`<title>Ü😀</title>${script}"é">"Ü😀"</script>`).toString('latin1');
    const controllers = [route('share', () => parts, RenderPage())];
    for (const option of [true, { page: parts }, { page: () => parts }]) {
      const files = { 'index.html': bytes(`${meta}<p>${text}`) };
      const site = await startApp(adapter, siteWith(files, option), { controllers });
      for (const path of ['/', '/deep/link', '/share']) {
        const { headers, body } = await site.get(path);
        const page = `${meta}${option !== true || path === '/share' ? added : ''}<p>${text}`;
        expect([headers['content-type'], body.toString('latin1')], path).toEqual([type, page]);
      }
    }
  });
});

test('a page in UTF-16 is sent as it is, and nothing is added to it', async () => {
  const files = { 'index.html': Buffer.from('\uFEFF<p>€ café', 'utf16le') };
  const { headers, body } = await (await startApp('express', siteWith(files))).get('/deep/link');
  expect([headers['content-type'], body]).toEqual(['text/html', files['index.html']]);
  for (const page of [{ title: 'A' }, () => ({ title: 'A' })]) {
    const site = await startApp('express', siteWith(files, { page }));
    expect((await site.get('/')).status).toBeGreaterThanOrEqual(500);
  }
});

test('the app is never given the text of a page that is not UTF-8', async () => {
  const files = { 'index.html': bytes('<p>caf\xe9') };
  const plain = await startApp('express', siteWith(files));
  await expect(plain.assets.page()).rejects.toThrow(/index.html is not UTF-8.*Save it as UTF-8/);
  const transformed = await startApp('express', siteWith(files, { transform: (html) => html }));
  expect((await transformed.get('/')).status).toBe(500);
});

test('the inline script of a page that is not UTF-8 is allowed by a nonce, not by a wrong hash', async () => {
  const files = { 'index.html': bytes('<meta charset=windows-1252><script>"\x80"</script>') };
  const setup = (app) =>
    app.use((_request, response, next) => {
      response.setHeader('content-security-policy', "script-src 'self'");
      next();
    });
  const site = await startApp('express', siteWith(files, { allowInlineScripts: true }), { setup });
  const { headers, body } = await site.get('/');
  const [, nonce] = /'nonce-(.+)'/.exec(String(headers['content-security-policy']))!;
  expect(body.toString('latin1')).toContain(`<script nonce="${nonce}">"\x80"</script>`);
});

test('a stylesheet that is not UTF-8 is left to name its own charset', async () => {
  const site = await startApp(
    'express',
    siteWith({ 'a.css': bytes('@charset "iso-8859-15";a{content:"\xa4"}') }),
  );
  expect((await site.get('/a.css')).headers['content-type']).toBe('text/css');
});

test.each([
  ['map.svgz', '<svg/>', 'image/svg+xml'],
  ['game.js.gz', 'play()', 'text/javascript; charset=utf-8'],
])('%s is sent as a plain file if it is not gzip', async (name, text, type) => {
  const site = await startApp('express', siteWith({ [name]: text }));
  for (const headers of [{}, { 'accept-encoding': 'gzip' }]) {
    const reply = await site.get(`/${name}`, headers);
    expect([reply.text, reply.headers['content-type'], reply.headers['content-encoding']]).toEqual([
      text,
      type,
      undefined,
    ]);
  }
});
