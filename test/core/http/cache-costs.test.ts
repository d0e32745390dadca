import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { connect } from 'node:net';
import { brotliCompressSync, brotliDecompressSync, constants } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import { EncodedContent } from '../../../src/core/http/encoding/encoded-content.js';
import { forEachInParallel } from '../../../src/core/tasks/concurrency.js';
import { startApp } from '../../support/app.js';
import { watchBrotli } from '../../support/brotli.js';
import { get, open } from '../../support/client.js';
import { folder } from '../../support/files.js';
import { startInstance } from '../../support/programs.js';

const MIB = 1024 * 1024;
const BR = { 'accept-encoding': 'br' };
const range = (length) => Array.from({ length }, (_, n) => n);
/** It compresses to about half. */
const text = (size) => randomBytes(size / 2).toString('hex');
const numbered = (count, extension, make) =>
  Object.fromEntries(range(count).map((n) => [`${n}.${extension}`, make(n)]));

test('a script does not wait behind large files, and those that no client waits for are skipped', async () => {
  const encoders = watchBrotli();
  const stalled: any[] = [];
  encoders.mockImplementation((options) => {
    const encoder = encoders.create(options);
    if (options!.params![constants.BROTLI_PARAM_SIZE_HINT] === 6 * MIB)
      stalled.push((encoder.cork(), encoder));
    return encoder;
  });
  const root = folder({
    ...numbered(6, 'txt', (n) => Buffer.alloc(6 * MIB, `${n} `)),
    'last.txt': Buffer.alloc(7 * MIB, 'last '),
    'app.js': text(1.25 * MIB),
  });
  const connections: any[] = [];
  const setup = (app) => app.use((request, _response, next) => (connections.push(request.socket), next()));
  const site = await startApp('express', { root, compress: true }, { setup });

  const clients = range(6).map((n) => {
    const client = connect(site.port, '127.0.0.1');
    client.write(`GET /assets/${n}.txt HTTP/1.1\r\nHost: a\r\nAccept-Encoding: br\r\n\r\n`);
    return client;
  });
  await expect.poll(() => [connections.length, stalled.length]).toEqual([6, 1]);
  for (const client of clients) client.destroy();
  await expect.poll(() => connections.every(({ destroyed }) => destroyed)).toBe(true);

  expect((await site.get('/assets/app.js', BR)).headers['content-encoding']).toBe('br');
  stalled[0].uncork();
  // It is behind the six in their queue, so they have had their turn once it arrives.
  expect((await site.get('/assets/last.txt', BR)).headers['content-encoding']).toBe('br');
  expect(encoders).toHaveBeenCalledTimes(3);
});

test('photos that overflow the cache never push out a compressed script', async () => {
  const encoders = watchBrotli();
  const files = {
    ...numbered(3, 'js', () => text(MIB / 2)),
    ...numbered(18, 'jpg', () => randomBytes(MIB / 4)),
  };
  const site = await startApp('fastify', { root: folder(files), compress: true, cacheSize: 4 * MIB });
  for (let round = 0; round < 5; round++) {
    for (const [name, content] of Object.entries(files)) {
      const { body } = await site.get(`/assets/${name}`, BR);
      expect((name.endsWith('.js') ? brotliDecompressSync(body) : body).equals(Buffer.from(content))).toBe(
        true,
      );
    }
  }
  expect(encoders).toHaveBeenCalledTimes(3);
});

test('a second crawl of 10,500 small pages compresses none of them again', { timeout: 180_000 }, async () => {
  const encoders = watchBrotli();
  const root = folder(numbered(10_500, 'html', (n) => `<p>Page ${n}</p>`.repeat(30)));
  const site = await startApp('fastify', { root, compress: true });
  for (let crawl = 0; crawl < 2; crawl++) {
    await forEachInParallel(range(10_500), 16, async (n) => void (await site.get(`/assets/${n}.html`, BR)));
    expect(encoders).toHaveBeenCalledTimes(10_500);
  }
});

test.each([
  ['small', 10_000],
  ['large', MIB],
])(
  'with no cache, a HEAD or a 304 for a %s file that was compressed before needs no compression',
  async (_, size) => {
    const site = await startApp('express', {
      root: folder({ 'a.js': text(size) }),
      compress: true,
      cacheSize: 0,
    });
    const first = await site.get('/assets/a.js', BR);
    const encoders = watchBrotli();
    expect((await site.get('/assets/a.js', BR, 'HEAD')).headers).toMatchObject({
      etag: first.headers.etag,
      'content-length': String(first.body.length),
    });
    expect((await site.get('/assets/a.js', { ...BR, 'if-none-match': first.headers.etag })).status).toBe(304);
    expect(encoders).not.toHaveBeenCalled();
    expect((await site.get('/assets/a.js', BR)).body.equals(first.body)).toBe(true);
  },
);

test('stalled clients of a file that the cache cannot keep hold only a stream each', async () => {
  const root = folder({ 'a.txt': text(24 * MIB) });
  const { port } = await startInstance({ options: { root, compress: true, cacheSize: 0 } });
  const buffersHeld = async () => JSON.parse((await get(port, '/memory')).text).arrayBuffers;
  const before = await buffersHeld();
  const replies: any[] = [];
  for (let client = 0; client < 10; client++) replies.push(await open(port, '/assets/a.txt', BR));
  const held = (await buffersHeld()) - before;
  for (const reply of replies) reply.on('error', () => {}).destroy();
  expect(replies.map(({ headers }) => headers['content-encoding'])).toEqual(Array(10).fill('br'));
  // The compressed file has 12 MiB.
  expect(held / replies.length).toBeLessThan(1.5 * MIB);
});

test('a sibling that could not be read at first is checked again', async () => {
  const script = text(2000);
  const site = await startApp('express', {
    root: folder({ 'a.js': script, 'a.js.br': brotliCompressSync(script) }),
  });
  const outOfDescriptors = Object.assign(new Error('EMFILE'), { code: 'EMFILE', syscall: 'open' });
  const opening = vi
    .spyOn(fs, 'open')
    .mockImplementationOnce((...args: any[]) => args.at(-1)(outOfDescriptors));
  syncBuiltinESMExports();
  onTestFinished(() => (opening.mockRestore(), syncBuiltinESMExports()));

  expect((await site.get('/assets/a.js', BR)).text).toBe(script);
  expect(site.warnings).toEqual([expect.stringContaining('cannot be read for now')]);
  expect((await site.get('/assets/a.js', BR)).headers['content-encoding']).toBe('br');
});

test.each(['abcX', 'abc', 'abcde'])(
  'bytes that come out as %s a second time never arrive whole',
  async (again) => {
    const results = ['abcd', again];
    async function* make() {
      for (const letter of results.shift()!) yield Buffer.from(letter);
    }
    const { content } = await EncodedContent.measure(make, 'compression', 0);
    let sent = '';
    const send = async () => {
      for await (const chunk of content.chunks(0, content.size)) sent += chunk;
    };
    await expect(send()).rejects.toThrow('came out differently');
    expect(sent).toBe('abc');
  },
);
