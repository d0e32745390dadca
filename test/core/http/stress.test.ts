import { randomBytes } from 'node:crypto';
import {
  closeSync,
  openSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeSync,
} from 'node:fs';
import { Agent } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { forEachInParallel } from '../../../src/core/tasks/concurrency.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { get, open } from '../../support/client.js';
import { folder } from '../../support/files.js';
import { startInstance } from '../../support/programs.js';

const MIB = 1024 * 1024;
const onLinux = process.platform === 'linux';
const range = (length) => Array.from({ length }, (_, n) => n);
const memoryOf = async (port) => JSON.parse((await get(port, '/memory')).text);

function descriptorsOn(path) {
  return readdirSync('/proc/self/fd').filter((fd) => {
    try {
      return readlinkSync(`/proc/self/fd/${fd}`) === path;
    } catch {
      return false;
    }
  }).length;
}

const WAYS = [
  ...ADAPTERS.map((adapter) => ({ adapter, bypassFramework: false })),
  { adapter: 'express', bypassFramework: true },
];

describe.each(WAYS)('$adapter, bypassed: $bypassFramework', ({ adapter, bypassFramework }) => {
  test.runIf(onLinux)('1,000 aborted downloads leave no descriptor and no error', async () => {
    const root = folder({ 'big.bin': Buffer.alloc(32 * MIB) });
    const site = await startApp(adapter, { root, bypassFramework });
    await forEachInParallel(range(1000), 20, async (n) => {
      if (n % 2) return void (await site.open('/assets/big.bin')).destroy();
      // Gone before the reply starts or just after, with a second request waiting behind the first.
      const socket = connect(site.port, '127.0.0.1');
      await new Promise((sent) =>
        socket.write('GET /assets/big.bin HTTP/1.1\r\nHost: a\r\n\r\n'.repeat(2), sent),
      );
      if (n % 4) await new Promise((started) => socket.once('readable', started));
      socket.destroy();
    });
    await expect.poll(() => descriptorsOn(join(root, 'big.bin')), { timeout: 10_000 }).toBe(0);
    expect([site.errors, site.warnings]).toEqual([[], []]);
  });

  const overwrite = (path) => {
    const fd = openSync(path, 'r+');
    writeSync(fd, 'changed', 40 * MIB);
    closeSync(fd);
  };
  test.each([
    ['overwritten', overwrite, false],
    ['truncated', (path) => truncateSync(path, 30 * MIB), false],
    ['deleted', (path) => rmSync(path), true],
    ['touched', (path) => utimesSync(path, 5, 5), true],
  ])('a file that is %s while it is sent gives no wrong byte', async (_, change, completes) => {
    const content = Buffer.alloc(48 * MIB, randomBytes(1001));
    const root = folder({ 'big.bin': content, 'a.js': 'a' });
    const site = await startApp(adapter, { root, bypassFramework });
    const response = await site.open(site.assets.url('big.bin'));
    change(join(root, 'big.bin'));
    const chunks: Buffer[] = [];
    await new Promise((closed) =>
      response
        .on('data', (chunk) => chunks.push(chunk))
        .on('error', () => {})
        .on('close', closed),
    );
    const received = Buffer.concat(chunks);
    expect(response.complete).toBe(completes);
    expect(received.equals(content.subarray(0, received.length))).toBe(true);
    expect((await site.get('/assets/a.js')).status).toBe(200);
  });

  test.runIf(onLinux)('500 simultaneous first requests read the file once', async () => {
    const content = randomBytes(MIB);
    const { child, port } = await startInstance({
      adapter,
      options: { root: folder({ 'a.bin': content, 'b.bin': 'b' }), bypassFramework },
    });
    await get(port, '/assets/b.bin');
    const bytesRead = () => Number(/rchar: (\d+)/.exec(readFileSync(`/proc/${child.pid}/io`, 'utf8'))![1]);
    const before = bytesRead();
    const matches = await Promise.all(
      range(500).map(async () => (await get(port, '/assets/a.bin')).body.equals(content)),
    );
    expect(new Set(matches)).toEqual(new Set([true]));
    expect(Math.floor((bytesRead() - before) / MIB)).toBe(1);
  });
});

test('a build ten times cacheSize keeps the cache within its bound', async () => {
  const cacheSize = 8 * MIB;
  const root = folder(
    Object.fromEntries(range(160).map((n) => [`${n}.bin`, Buffer.alloc(MIB / 2, `${n} `)])),
  );
  const { port } = await startInstance({ options: { root, cacheSize } });
  const before = await memoryOf(port);
  await forEachInParallel(range(320), 8, async (n) =>
    expect((await get(port, `/assets/${n % 160}.bin`)).text.startsWith(`${n % 160} `)).toBe(true),
  );
  const held = (await memoryOf(port)).arrayBuffers - before.arrayBuffers;
  expect(held).toBeGreaterThan(cacheSize / 2);
  expect(held).toBeLessThan(cacheSize + MIB / 2);
});

test(
  '100,000 different wrong URLs leave memory flat, with an archive too',
  { timeout: 300_000 },
  async () => {
    const { port } = await startInstance({
      adapter: 'fastify',
      options: { root: folder({ 'a.js': 'a' }) },
      archive: { directory: folder() },
    });
    // Misses wait together for one look at the store, so many must be under way at once.
    const flood = (batches) =>
      forEachInParallel(batches, 40, async (batch) => {
        const socket = connect(port, '127.0.0.1');
        socket.write(
          range(500)
            .map((n) => `GET /assets/a.${batch}x${n}0000000.js?${n} HTTP/1.1\r\nHost: a\r\n\r\n`)
            .join(''),
        );
        let text = '';
        for await (const chunk of socket) if ((text += chunk).split(/HTTP\/1.1 \d{3}/).length > 500) break;
        // A busy machine may not reach a look-up within its 3 seconds.
        expect(text.match(/HTTP\/1.1 (404|503)/g)).toHaveLength(500);
      });
    await flood(range(40));
    const before = await memoryOf(port);
    await flood(range(200).map((batch) => batch + 40));
    expect((await memoryOf(port)).heapUsed - before.heapUsed).toBeLessThan(3 * MIB);
    expect((await get(port, '/assets/a.0x00000000.js')).status).toBe(404);
  },
);

test('20 slow clients on a 1 GiB file cost under 100 MiB', { timeout: 180_000 }, async () => {
  const root = folder({ 'big.bin': '' });
  truncateSync(join(root, 'big.bin'), 1024 * MIB);
  const { port } = await startInstance({ options: { root } });
  const before = await memoryOf(port);
  expect(before.rss).toBeLessThan(400 * MIB);
  const agent = new Agent();
  onTestFinished(() => agent.destroy());
  await Promise.all(
    range(20).map(async () => {
      const response = await open(port, '/assets/big.bin', {}, 'GET', agent);
      response.on('error', () => {});
      for (let received = 0; received < 8 * MIB; await sleep(10)) received += response.read()?.length ?? 0;
    }),
  );
  expect((await memoryOf(port)).rss - before.rss).toBeLessThan(100 * MIB);
});
