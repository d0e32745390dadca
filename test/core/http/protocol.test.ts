import { randomBytes } from 'node:crypto';
import { utimesSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseRange } from '../../../src/core/http/respond/conditions.js';
import { startApp } from '../../support/app.js';
import { PUBLIC_IMMUTABLE } from '../../support/client.js';
import { build, digest } from '../../support/files.js';
import { MODES } from '../../support/modes.js';

const DIGITS = '0123456789';
const TAG = `"${digest(DIGITS)}"`;
const [EARLIER, MODIFIED, LATER] = [2019, 2020, 2021].map((year) =>
  new Date(Date.UTC(year, 0)).toUTCString(),
);

describe.each(MODES)('$label', ({ adapter, mode }) => {
  async function serve(content: any = DIGITS, options = {}, modified = MODIFIED, name = 'a.txt') {
    const files = build({ [name]: content });
    utimesSync(join(files.root, name), new Date(modified), new Date(modified));
    const site = await startApp(adapter, { ...files, ...mode, ...options });
    return (headers?, method?) =>
      site.get(site.assets.url(name).replace('https://cdn.test', ''), headers, method);
  }

  test('ranges', async () => {
    const get = await serve();
    for (const [range, span, text] of [
      ['-3', '7-9', '789'],
      ['0-0', '0-0', '0'],
      ['0-1', '0-1', '01'],
      ['0-99', '0-9', DIGITS],
      ['8-', '8-9', '89'],
    ]) {
      const headers = { 'content-range': `bytes ${span}/10`, 'cache-control': PUBLIC_IMMUTABLE, etag: TAG };
      expect(await get({ range: `bytes=${range}` })).toMatchObject({ status: 206, text, headers });
    }
    for (const range of ['20-', '10-', '-0']) {
      expect(await get({ range: `bytes=${range}` })).toMatchObject({
        status: 416,
        headers: { 'content-range': 'bytes */10', 'cache-control': 'no-store' },
      });
    }
    for (const range of ['bytes=5-2', 'bytes=x', 'bytes=-', 'lines=0-1', 'bytes=0-1,4-5']) {
      expect(await get({ range }), range).toMatchObject({ status: 200, text: DIGITS });
    }
  });

  test('a range of a streamed file', async () => {
    const content = randomBytes(9_000_000);
    const reply = await (await serve(content))({ range: 'bytes=262000-1000000' });
    expect(reply.body.equals(content.subarray(262_000, 1_000_001))).toBe(true);
  });

  test("conditions count in the RFC's order", async () => {
    // A date vouches for a range only where nothing compresses the file.
    const get = await serve(DIGITS, {}, MODIFIED, 'a.bin');
    const range = 'bytes=0-1';
    const cases: [object, number][] = [
      [{ 'if-none-match': TAG }, 304],
      [{ 'if-none-match': `W/${TAG}` }, 304],
      [{ 'if-none-match': `"a,b", ${TAG}` }, 304],
      [{ 'if-none-match': '*', range }, 304],
      [{ 'if-none-match': '"other"', 'if-modified-since': LATER }, 200],
      [{ 'if-modified-since': MODIFIED }, 304],
      [{ 'if-modified-since': 'Friday, 01-Jan-21 00:00:00 GMT' }, 304],
      [{ 'if-modified-since': EARLIER }, 200],
      [{ 'if-modified-since': '3000' }, 200],
      [{ 'if-match': TAG, 'if-unmodified-since': EARLIER }, 200],
      [{ 'if-match': `W/${TAG}`, 'if-none-match': TAG }, 412],
      [{ 'if-unmodified-since': EARLIER }, 412],
      [{ 'if-unmodified-since': MODIFIED }, 200],
      [{ 'if-range': TAG, range }, 206],
      [{ 'if-range': MODIFIED, range }, 206],
      [{ 'if-range': '"stale"', range }, 200],
      [{ 'if-range': `W/${TAG}`, range }, 200],
      [{ 'if-range': LATER, range }, 200],
    ];
    for (const [headers, status] of cases) {
      const expected = {
        status,
        headers: { 'cache-control': status === 412 ? 'no-store' : PUBLIC_IMMUTABLE },
      };
      expect(await get(headers), JSON.stringify(headers)).toMatchObject(expected);
    }
  });

  test.each([
    ['one fixed date', MODIFIED],
    ['a rollback', EARLIER],
  ])('a date never vouches for the bytes of another release: %s', async (_, date) => {
    const files = build({ 'a.txt': DIGITS });
    utimesSync(join(files.root, 'a.txt'), new Date(date), new Date(date));
    const site = await startApp(adapter, { ...files, ...mode });
    const range = 'bytes=0-1';
    for (const headers of [
      { 'if-modified-since': MODIFIED },
      { 'if-range': MODIFIED, range },
      { 'if-unmodified-since': MODIFIED, range },
    ]) {
      const whole = { status: 200, text: DIGITS, headers: { 'last-modified': date } };
      expect(await site.get('/assets/a.txt', headers)).toMatchObject(whole);
    }
    expect((await site.get('/assets/a.txt', { 'if-none-match': TAG })).status).toBe(304);
    expect((await site.get('/assets/a.txt', { 'if-range': TAG, range })).status).toBe(206);
  });

  test('a 304 keeps the headers that a cache needs', async () => {
    const get = await serve(DIGITS, { baseUrl: 'https://cdn.test/s', headers: { Vary: 'Origin' } });
    expect(await get({ 'if-none-match': TAG })).toMatchObject({
      status: 304,
      text: '',
      headers: {
        etag: TAG,
        'cache-control': PUBLIC_IMMUTABLE,
        vary: 'Origin',
        'access-control-allow-origin': '*',
      },
    });
  });

  test('the ETag depends on the bytes alone', async () => {
    expect((await (await serve(DIGITS, {}, LATER))()).headers.etag).toBe(TAG);
  });

  test('HEAD and an empty file have the right length', async () => {
    expect(await (await serve())({ range: 'bytes=0-1' }, 'HEAD')).toMatchObject({
      status: 200,
      text: '',
      headers: { 'content-length': '10' },
    });
    expect(await (await serve(''))()).toMatchObject({ status: 200, headers: { 'content-length': '0' } });
  });

  test('a request with Authorization gets a private reply', async () => {
    const get = await serve();
    expect((await get({ authorization: 'Bearer x' })).headers['cache-control']).toBe(
      'private, max-age=31536000, immutable',
    );
    expect((await get()).headers['cache-control']).toBe(PUBLIC_IMMUTABLE);
  });

  test("the user's headers go on files and not on failures", async () => {
    const get = await serve(DIGITS, {
      headers: (path) => ({ 'X-Path': path, 'content-type': 'text/x-own' }),
    });
    expect((await get()).headers).toMatchObject({ 'x-path': 'a.txt', 'content-type': 'text/x-own' });
    expect((await get({ 'if-match': '"no"' })).headers['x-path']).toBeUndefined();
  });
});

test('a headers function that gives a bad header stops the boot', async () => {
  await expect(
    startApp('express', { ...build({ 'a.js': 'a' }), headers: () => ({ 'X-A': '\n' }) }),
  ).rejects.toThrow(/"headers", for a\.js/);
});

test('a parsed range always lies within the file', () => {
  const bound = fc.oneof(fc.constant(''), fc.nat(30), fc.bigInt(0n, 10n ** 30n));
  fc.assert(
    fc.property(bound, bound, fc.nat(20), (first, last, size) => {
      const range = parseRange(`bytes=${first}-${last}`, size);
      return typeof range !== 'object' || (range.start >= 0 && range.start < range.end && range.end <= size);
    }),
  );
});
