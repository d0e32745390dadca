import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import fs, { readdirSync, readlinkSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { connect, constants } from 'node:http2';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { expect, onTestFinished, test, vi } from 'vitest';
import { isSettled } from '../../../src/core/files/build-file.js';
import { ContentGoneError } from '../../../src/core/files/content.js';
import { UnhashedContent } from '../../../src/core/files/unhashed-content.js';
import { ContentCache } from '../../../src/core/http/respond/content-cache.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { get, open } from '../../support/client.js';
import { folder } from '../../support/files.js';
import { startInstance } from '../../support/programs.js';

const MIB = 1024 * 1024;
const range = (length) => Array.from({ length }, (_, n) => n);

function sparseFiles(count, extension, size, others = {}) {
  const names = range(count).map((n) => `${n}.${extension}`);
  const root = folder({ ...Object.fromEntries(names.map((name) => [name, name])), ...others });
  for (const name of names) truncateSync(join(root, name), size);
  return root;
}

/** Runs `before` ahead of each read of an open file, with the number of bytes that it asks for. */
function onRead(before) {
  const read: any = fs.read;
  const spy = vi.spyOn(fs, 'read').mockImplementation((...args: any[]) => {
    void Promise.resolve(before(args[3])).then(() => read(...args));
  });
  syncBuiltinESMExports();
  onTestFinished(() => (spy.mockRestore(), syncBuiltinESMExports()));
}

function isOpen(path) {
  return readdirSync('/proc/self/fd').some((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`) === path;
    } catch {
      return false;
    }
  });
}

test.each(ADAPTERS)('on %s, a range reads no more than its own bytes', async (adapter) => {
  const track = randomBytes(MIB);
  const root = folder({ 'a.mp3': track });
  await expect.poll(() => isSettled(statSync(join(root, 'a.mp3')))).toBe(true);
  const site = await startApp(adapter, { root });
  let bytesRead = 0;
  onRead((length) => (bytesRead += length));
  for (const length of [65_536, 400_000]) {
    bytesRead = 0;
    const { body } = await site.get('/assets/a.mp3', { range: `bytes=1000-${999 + length}` });
    expect([body.equals(track.subarray(1000, 1000 + length)), bytesRead]).toEqual([true, length]);
  }
});

test.each([
  ['tracks', 'mp3', 16 * MIB],
  ['files that fit in the cache one by one', 'json', 48 * MIB],
])('30 stalled clients of different %s hold a bounded amount', async (_, extension, most) => {
  const root = sparseFiles(30, extension, 8 * MIB);
  const { port } = await startInstance({ options: { root, cacheSize: 16 * MIB } });
  const buffersHeld = async () => JSON.parse((await get(port, '/memory')).text).arrayBuffers;
  const before = await buffersHeld();
  const replies: any[] = [];
  for (const n of range(30)) replies.push(await open(port, `/assets/${n}.${extension}`));
  const held = (await buffersHeld()) - before;
  for (const reply of replies) reply.on('error', () => {}).destroy();
  expect(replies.map(({ statusCode }) => statusCode)).toEqual(Array(30).fill(200));
  expect(held).toBeLessThan(most);
});

test('a page is read while the reads of 40 large files hang, and they leave it a thread', async () => {
  const root = sparseFiles(40, 'jpg', 300_000, { 'page.html': 'page' });
  await expect.poll(() => isSettled(statSync(join(root, '39.jpg')))).toBe(true);
  let arrived = 0;
  const setup = (app) => app.use((_request, _response, next) => (arrived++, next()));
  const site = await startApp('express', { root }, { setup });
  let hanging = 0;
  let release;
  const released = new Promise((resolve) => (release = resolve));
  onRead((length) => length > 1000 && (hanging++, released));
  const photos = range(40).map((n) => site.get(`/assets/${n}.jpg`));
  await expect.poll(() => arrived === 40 && hanging > 0).toBe(true);
  expect((await site.get('/assets/page.html')).text).toBe('page');
  expect(hanging).toBeLessThan(4);
  release();
  for (const { body } of await Promise.all(photos)) expect(body.length).toBe(300_000);
});

test('popular files outlast a crawl, and using them does not reorder the cache', () => {
  const cache = new ContentCache(1000);
  const contentOf = (digest): any => ({ digest, cost: 'disk' });
  const popular = ['a', 'b'].map(contentOf);
  for (const content of popular) cache.keep(content, Buffer.alloc(10));
  for (const n of range(1000)) {
    cache.keep(contentOf(`${n}`), Buffer.alloc(10));
    for (const content of popular) expect(cache.get(content)).toBeDefined();
  }
  expect(cache.get(contentOf('0'))).toBeUndefined();

  const deletions = vi.spyOn(Map.prototype, 'delete');
  for (const content of [...popular, ...popular]) cache.get(content);
  const count = deletions.mock.calls.length;
  deletions.mockRestore();
  expect(count).toBe(0);
});

test.runIf(process.platform === 'linux').each(['before', 'after'])(
  'over HTTP/2, a large page that is cancelled %s its reply begins is closed',
  async (when) => {
    const root = sparseFiles(1, 'html', 9 * MIB, { 'index.html': '<!doctype html>' });
    const http = new FastifyAdapter({ http2: true });
    const site = await startApp('fastify', { root, site: true }, { http });
    const arrival = once(site.app.getHttpServer(), 'stream');
    const session = connect(site.origin);
    const stream = session.request({ ':path': '/0.html', accept: 'text/html' }).on('error', () => {});
    let cancelled;
    const cancel = async () => {
      const [served] = await arrival;
      stream.close(constants.NGHTTP2_CANCEL);
      stream.resume();
      await new Promise((closed) => served.on('close', closed));
    };
    if (when === 'before') onRead(() => (cancelled ??= cancel()));
    else stream.on('response', () => (cancelled = cancel()));
    try {
      await expect.poll(() => cancelled !== undefined).toBe(true);
      await cancelled;
      await expect.poll(() => isOpen(join(root, '0.html'))).toBe(false);
      expect(site.errors).toEqual([]);
    } finally {
      session.destroy();
    }
  },
);

test('@fastify/compress also compresses a script that is streamed', async () => {
  const script = Buffer.alloc(MIB, 'let a;');
  const setup = (app) => app.register(fastifyCompress);
  const site = await startApp('fastify', { root: folder({ 'a.js': script }), cacheSize: 0 }, { setup });
  const { body } = await site.get('/assets/a.js', { 'accept-encoding': 'gzip' });
  expect(gunzipSync(body).equals(script)).toBe(true);
});

test('a file with no hash gives one version, or fails', async () => {
  const bytes = randomBytes(MIB);
  const diskPath = join(folder({ 'a.bin': bytes }), 'a.bin');
  const content = new UnhashedContent({ path: 'a.bin', diskPath, stamp: statSync(diskPath) });
  const chunks = content.chunks(0, MIB);
  await chunks.next();
  expect((await content.read()).equals(bytes)).toBe(true);
  writeFileSync(diskPath, randomBytes(MIB));
  await expect(chunks.next()).rejects.toThrow(ContentGoneError);
  await expect(content.read()).rejects.toThrow(ContentGoneError);
});
