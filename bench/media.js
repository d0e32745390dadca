import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuMicroseconds, ROUNDS, withServer, withServers } from './load.js';
import { atMost, folder, interleave, printTable } from './measure.js';

const TRACKS = 400;
const TRACK_BYTES = 5_000_000;
const RANGE_BYTES = 64 * 1024;
/** In a shorter round, warming up outweighs the work. */
const RANGES = 6000;
const LISTENERS = 200;
const LISTENING_MS = 4000;
const CACHE_MIB = 64;

const numbers = (length) => Array.from({ length }, (_, n) => n);
const trackUrl = (origin, n) => `${origin}/assets/${n % TRACKS}.mp3`;

/** The files are sparse. Each begins differently, or the cache would hold one copy for all. */
function tracks() {
  const root = folder(Object.fromEntries(numbers(TRACKS).map((n) => [`${n}.mp3`, `track ${n}`])));
  for (const n of numbers(TRACKS)) truncateSync(join(root, `${n}.mp3`), TRACK_BYTES);
  return root;
}

/** The server's CPU time for one range, in microseconds. */
async function costOfRange({ origin, pid }) {
  const agent = new Agent({ keepAlive: true, maxSockets: 16 });
  const before = cpuMicroseconds(pid);
  await Promise.all(
    numbers(RANGES).map(async (n) => {
      const start = (n % 71) * RANGE_BYTES;
      const headers = { Range: `bytes=${start}-${start + RANGE_BYTES - 1}` };
      const [response] = await once(get(trackUrl(origin, n), { agent, headers }), 'response');
      const { length } = Buffer.concat(await response.toArray());
      assert.deepEqual([response.statusCode, length], [206, RANGE_BYTES]);
    }),
  );
  const cost = (cpuMicroseconds(pid) - before) / RANGES;
  agent.destroy();
  return cost;
}

async function listenSlowly(url) {
  const [response] = await once(get(url, { agent: false }), 'response');
  assert.equal(response.statusCode, 200);
  for (const until = Date.now() + LISTENING_MS; Date.now() < until; await sleep(250)) response.read(16_000);
  response.destroy();
}

/** The server's peak memory in MiB, while each listener plays another track. */
async function peakWithListeners(origin, { pid }) {
  // This resets the peak, so that startup does not count.
  writeFileSync(`/proc/${pid}/clear_refs`, '5');
  await Promise.all(numbers(LISTENERS).map((n) => listenSlowly(trackUrl(origin, n))));
  return /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1] / 1024;
}

export async function benchMedia() {
  const root = tracks();
  const ranges = [];
  const peaks = [];
  for (const adapter of ['express', 'fastify']) {
    const kinds = [`ours:${adapter}`, `serve-static:${adapter}`];
    const { ours, peer } = await withServers(kinds, root, async (running) => {
      const [ours, peer] = kinds.map((kind) => () => costOfRange(running[kind]));
      await interleave(1, { ours, peer });
      return interleave(ROUNDS, { ours, peer });
    });
    ranges.push([adapter, Math.round(ours), Math.round(peer), atMost(ours / peer, 1)]);

    const ourPeak = await withServer(kinds[0], root, peakWithListeners);
    const peerPeak = await withServer(kinds[1], root, peakWithListeners);
    peaks.push([adapter, Math.round(ourPeak), Math.round(peerPeak), atMost(ourPeak - peerPeak, CACHE_MIB)]);
  }
  printTable([`A range of 64 KB from ${TRACKS} tracks`, 'µs of CPU', 'serve-static', 'Ratio'], ranges);
  printTable([`${LISTENERS} slow listeners`, 'Peak MiB', 'serve-static', 'Difference'], peaks);
}
