import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, openSync, writeSync } from 'node:fs';
import { connect as connectHttp2, constants } from 'node:http2';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import fastifyCompress from '@fastify/compress';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import compression from 'compression';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { get, PUBLIC_IMMUTABLE } from '../../support/client.js';
import { folder } from '../../support/files.js';
import { NGINX, startCache } from '../../support/nginx.js';

const MIB = 1024 * 1024;
const GZIP = { 'accept-encoding': 'gzip' };
/** Text that compresses only by half, so that no socket's buffer holds a whole reply. */
const HUGE = Buffer.from(randomBytes(20 * MIB).toString('hex'));
const SMALL = HUGE.subarray(0, MIB);

const unpacked = ({ headers, body }) => (headers['content-encoding'] ? gunzipSync(body) : body);

function overwriteEnd(path, size) {
  const fd = openSync(path, 'r+');
  writeSync(fd, 'changed', size - 100);
  closeSync(fd);
}

/** Passes connections on to the app. Once the first reply has begun, it calls `midway`, which may close the connection. */
async function startRelay(appPort, midway) {
  let hasInterfered = false;
  const relay = createServer((client) => {
    const app = connect(appPort, '127.0.0.1');
    for (const socket of [client, app]) socket.on('error', () => {});
    client.pipe(app).pipe(client);
    let passed = 0;
    app.on('data', (chunk) => {
      if (hasInterfered || (passed += chunk.length) < 100_000) return;
      hasInterfered = true;
      // An orderly close, which is what the kernel does for a process that is killed.
      midway(() => (app.destroy(), client.end()));
    });
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  onTestFinished(() => void relay.close());
  return (relay.address() as any).port;
}

describe.runIf(NGINX)("behind nginx's cache with its default settings", () => {
  const packedWasm = gzipSync(HUGE, { level: 1 });
  const STREAMED = [
    { what: 'a script that is compressed on its way', name: 'a.js', file: HUGE, asked: GZIP },
    { what: 'a file that is unpacked on its way', name: 'a.wasm.gz', file: packedWasm, asked: {} },
  ];

  test.each(STREAMED)(
    'no part of $what is kept when the connection closes',
    async ({ name, file, asked }) => {
      const site = await startApp('express', {
        root: folder({ [name]: file }),
        compress: true,
        cacheSize: 0,
        private: false,
      });
      const port = await startCache(await startRelay(site.port, (close) => close()));
      await get(port, site.assets.url(name), asked).catch(() => undefined);
      const next = await get(port, site.assets.url(name), asked);
      expect([next.headers['x-cache'], unpacked(next).equals(HUGE)]).toEqual(['MISS', true]);
    },
  );

  test.each(STREAMED)('no part of $what is kept when it is overwritten', async ({ name, file, asked }) => {
    const root = folder({ [name]: file });
    const site = await startApp('fastify', { root, compress: true, cacheSize: 0, private: false });
    const port = await startCache(
      await startRelay(site.port, () => overwriteEnd(join(root, name), file.length)),
    );
    // Asked for again, `url` might already name the new bytes, since the folder is live.
    const url = site.assets.url(name);
    await get(port, url, asked).catch(() => undefined);
    expect((await get(port, url, asked)).status).toBe(404);
  });

  test.each([
    ['express', (app) => app.use(compression())],
    ['fastify', (app) => app.register(fastifyCompress)],
  ])("on %s, the app's compression takes no reply's length away", async (adapter, setup) => {
    const site = await startApp(adapter, { root: folder({ 'a.js': SMALL }), private: false }, { setup });
    const port = await startCache(await startRelay(site.port, (close) => close()));
    const url = site.assets.url('a.js');
    await expect(get(port, url, GZIP)).rejects.toThrow('aborted');
    const next = await get(port, url, GZIP);
    expect(next.headers).toMatchObject({
      'x-cache': 'MISS',
      'cache-control': PUBLIC_IMMUTABLE,
      'content-encoding': 'gzip',
      vary: 'Accept-Encoding',
    });
    expect(unpacked(next).equals(SMALL)).toBe(true);
  });
});

test.each([
  ['plain', {}],
  ['compressed', GZIP],
])('over HTTP/2, a %s reply that is cut short ends with an error', async (_, asked) => {
  const root = folder({ 'a.js': HUGE });
  const http = new FastifyAdapter({ http2: true });
  const site = await startApp('fastify', { root, compress: true, cacheSize: 0 }, { http });
  const session = connectHttp2(site.origin);
  const stream = session.request({ ':path': site.assets.url('a.js'), ...asked }).on('error', () => {});
  await once(stream, 'response');
  overwriteEnd(join(root, 'a.js'), HUGE.length);
  await new Promise((closed) => stream.on('close', closed).resume());
  session.destroy();
  expect(stream.rstCode).toBe(constants.NGHTTP2_INTERNAL_ERROR);
  expect(site.warnings).toEqual([expect.stringContaining('A download was cut short')]);
});
