import { randomBytes } from 'node:crypto';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { load, startApp } from '../../support/app.js';
import { watchBrotli } from '../../support/brotli.js';
import { digest, folder, write } from '../../support/files.js';
import { MODES } from '../../support/modes.js';

const SCRIPT = 'console.log("hello");\n'.repeat(100);
const accepting = (value) => ({ 'accept-encoding': value });

describe.each(MODES)('$label', ({ adapter, mode }) => {
  const serve = (files, options = {}) => startApp(adapter, { root: folder(files), ...mode, ...options });

  test('a sibling is chosen by q-value', async () => {
    const site = await serve({
      'a.js': SCRIPT,
      'a.js.gz': gzipSync(SCRIPT),
      'a.js.br': brotliCompressSync(SCRIPT),
    });
    const unpack = { gzip: gunzipSync, br: brotliDecompressSync, plain: (body) => body };
    const tags = new Set();
    for (const [header, expected] of [
      ['deflate, gzip;q=0.5', 'gzip'],
      ['gzip, br', 'br'],
      ['br;q=0.1, GZIP ; q=0.9', 'gzip'],
      ['*, br;q=0', 'gzip'],
      ['x-gzip', 'gzip'],
      ['gzip;q=0', 'plain'],
      ['gzip;q=0.5, identity', 'plain'],
      [undefined, 'plain'],
    ]) {
      const { headers, body } = await site.get(site.assets.url('a.js'), header ? accepting(header) : {});
      expect(headers['content-encoding'] ?? 'plain', header).toBe(expected);
      expect(headers).toMatchObject({
        'content-type': 'text/javascript; charset=utf-8',
        vary: 'Accept-Encoding',
      });
      expect(unpack[expected!](body).toString()).toBe(SCRIPT);
      tags.add(headers.etag);
    }
    expect(tags.size).toBe(3);
    expect(await site.get('/assets/a.js', { ...accepting('br'), range: 'bytes=0-6' })).toMatchObject({
      status: 206,
      text: 'console',
    });
  });

  test('a stale or broken sibling is ignored, with a warning', async () => {
    const site = await serve({ 'a.js': SCRIPT, 'a.js.gz': gzipSync('older'), 'a.js.br': 'not brotli' });
    for (let round = 0; round < 2; round++)
      expect((await site.get('/assets/a.js', accepting('gzip, br'))).text).toBe(SCRIPT);
    expect(site.warnings).toEqual([
      expect.stringMatching(/a\.js\.br does not hold/),
      expect.stringMatching(/a\.js\.gz does not hold/),
    ]);
  });

  test('a sibling that goes away leaves the plain file', async () => {
    const site = await serve({ 'a.js': SCRIPT, 'a.js.gz': gzipSync(SCRIPT) });
    await site.get('/assets/a.js', accepting('gzip'), 'HEAD');
    rmSync(join(site.assets.assetRoot(), 'a.js.gz'));
    expect(await site.get('/assets/a.js', accepting('gzip'))).toMatchObject({ status: 200, text: SCRIPT });
  });

  test('an archive with no plain twin is an ordinary file', async () => {
    const { headers, body } = await (
      await serve({ 'data.tar.gz': gzipSync('x') })
    ).get('/assets/data.tar.gz', accepting('gzip'));
    expect([headers['content-encoding'], headers['content-type'], body]).toEqual([
      undefined,
      'application/gzip',
      gzipSync('x'),
    ]);
  });

  test('compress makes the missing variants, for types that gain, and writes nothing to the root', async () => {
    const site = await serve(
      { 'a.js': SCRIPT, 'b.png': SCRIPT, 'noise.txt': randomBytes(5000) },
      { compress: true },
    );
    expect((await site.get('/assets/a.js', accepting('gzip, br'))).headers['content-encoding']).toBe('br');
    expect(brotliDecompressSync((await site.get('/assets/a.js', accepting('br'))).body).toString()).toBe(
      SCRIPT,
    );
    expect(gunzipSync((await site.get('/assets/a.js', accepting('gzip'))).body).toString()).toBe(SCRIPT);
    for (const name of ['b.png', 'noise.txt'])
      expect(
        (await site.get(`/assets/${name}`, accepting('gzip'))).headers['content-encoding'],
      ).toBeUndefined();
    expect(readdirSync(site.assets.assetRoot())).toHaveLength(3);
  });
});

test('nothing is compressed until it is asked for, and then once, however many wait', async () => {
  const encoders = watchBrotli();
  const names = ['a', 'b', 'c', 'd', 'unasked'].map((name) => `${name}.js`);
  const files = Object.fromEntries(names.map((name) => [name, randomBytes(600_000).toString('hex')]));
  const site = await startApp('express', { root: folder(files), compress: true });
  await site.get('/assets/a.js');
  expect(encoders).toHaveBeenCalledTimes(0);

  const asked = Array(5).fill(names.slice(0, 4)).flat();
  for (const round of [asked, names.slice(0, 4)]) {
    const replies = await Promise.all(round.map((name) => site.get(`/assets/${name}`, accepting('br'))));
    for (const [at, { headers, body }] of replies.entries()) {
      expect(headers).toMatchObject({
        'content-encoding': 'br',
        vary: 'Accept-Encoding',
        etag: `"${digest(body)}"`,
      });
      expect(brotliDecompressSync(body).toString() === files[round[at]]).toBe(true);
    }
  }
  expect(encoders).toHaveBeenCalledTimes(4);
  await site.close();
  expect(site.warnings).toEqual([]);
});

test('a file too large to keep is streamed with its length, under the tag that every instance gives it', async () => {
  const content = Buffer.from(randomBytes(2 * 1024 * 1024).toString('hex'));
  const options = { root: folder({ 'huge.js': content }), compress: true, cacheSize: 1024 * 1024 };
  const [one, other] = [await startApp('express', options), await startApp('fastify', options)];
  const tags = new Set();
  for (const [site, encoding, unpack] of [
    [one, 'br', brotliDecompressSync],
    [one, 'gzip', gunzipSync],
    [other, 'br', brotliDecompressSync],
  ] as const) {
    const { headers, body } = await site.get('/assets/huge.js', accepting(encoding));
    expect(headers).toMatchObject({
      'content-encoding': encoding,
      'content-length': String(body.length),
      etag: `"${digest(body)}"`,
    });
    expect(unpack(body).equals(content)).toBe(true);
    expect(
      (await site.get('/assets/huge.js', { ...accepting(encoding), 'if-none-match': headers.etag })).status,
    ).toBe(304);
    tags.add(headers.etag);
  }
  expect(tags.size).toBe(2);
});

test.each([true, false])(
  'a file from the archive is compressed as the others are (compress: %s)',
  async (compress) => {
    const archive = { store: new DirectoryStore(folder()) };
    const url = (await load({ root: folder({ 'a.js': SCRIPT }), archive })).url('a.js');
    const site = await startApp('express', { root: folder({ 'a.js': 'new' }), archive, compress });
    const { headers, body } = await site.get(url, accepting('gzip'));
    expect([headers['content-encoding'], headers.vary]).toEqual(
      compress ? ['gzip', 'Accept-Encoding'] : [undefined, undefined],
    );
    expect((compress ? gunzipSync(body) : body).toString()).toBe(SCRIPT);
    expect((await site.get(url, { ...accepting('gzip'), 'if-none-match': headers.etag })).status).toBe(304);
    expect((await site.get(url)).text).toBe(SCRIPT);
  },
);

test('with autoReload, a sibling that is written later is used', async () => {
  const root = folder({ 'a.js': SCRIPT });
  const site = await startApp('express', { root, autoReload: true });
  const encoding = async () =>
    (await site.get('/assets/a.js', accepting('gzip'))).headers['content-encoding'];
  expect(await encoding()).toBeUndefined();
  write(root, { 'a.js.gz': gzipSync(SCRIPT) });
  await expect.poll(encoding).toBe('gzip');
});
