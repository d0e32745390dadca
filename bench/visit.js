// Directus' published build as a site: what it costs with no visitor, with one, and with twenty at once.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { brotliCompress, brotliDecompressSync, constants, gunzipSync } from 'node:zlib';
import { CACHE, unpacked } from '../test/support/installed.js';
import { ROUNDS, withServer } from './load.js';
import { atMost, median, printTable } from './measure.js';

const BUILD = '@directus/app@17.1.1';
/** What Chromium asks of that build to show its sign-in page, with a mock of the API. */
const VISITED = [
  'index.html',
  'assets/vue.runtime.esm-bundler-Cor2aCVe.js',
  'assets/pinia-Bk3MOzq-.js',
  'assets/vue-router-Uns_ktSl.js',
  'assets/vue-i18n-B1ATFdux.js',
  'assets/index-BMHQmbsG.css',
  'assets/dist-chJWdeb_.js',
  'assets/index.C9zFwJTK.entry.js',
  'assets/shader-background-B-taT_fk.js',
  'assets/Inter-Medium-IZr8HYrM.woff2',
  'assets/Inter-SemiBold-1vGiIFm-.woff2',
  'assets/Inter-Bold-d8J9BkrN.woff2',
  'assets/material-symbols-ClwuWZXz.woff2',
];
const [OURS, PEER] = ['metered:express', 'metered-static:express'];
const NAMES = { [OURS]: 'nestjs-assets', [PEER]: '`@nestjs/serve-static`' };
const IDLE_SECONDS = 30;
const VISITORS = 20;
const DIST = join(import.meta.dirname, '../dist/esm');
const DECODERS = { br: brotliDecompressSync, gzip: gunzipSync };

const sum = (values) => values.reduce((total, value) => total + value, 0);
const p99 = (values) => values.toSorted((a, b) => a - b)[Math.ceil(values.length * 0.99) - 1];
const usageOf = async (origin) => (await fetch(`${origin}/api/usage`)).json();
const sizeOf = (root, path) => statSync(join(root, path)).size;

/** One browser with an empty cache, and so with six connections. */
async function visit(origin, paths) {
  const agent = new Agent({ keepAlive: true, maxSockets: 6 });
  const download = async (path) => {
    const isPage = path === 'index.html';
    const headers = { Accept: isPage ? 'text/html' : '*/*', 'Accept-Encoding': 'gzip, deflate, br, zstd' };
    const [response] = await once(get(`${origin}/${isPage ? '' : path}`, { agent, headers }), 'response');
    assert.equal(response.statusCode, 200, path);
    return { path, encoding: response.headers['content-encoding'], body: await buffer(response) };
  };
  return Promise.all(paths.map(download)).finally(() => agent.destroy());
}

function checked(root, replies) {
  return replies.map(({ path, encoding, body }) => {
    const content = encoding ? DECODERS[encoding](body) : body;
    assert(content.equals(readFileSync(join(root, path))), `${path} has the wrong bytes`);
    return { path, encoding, bytes: body.length };
  });
}

/** Starts and visits the servers one after another. Only their waits overlap. */
async function lifetimes(root, [first, ...others]) {
  if (!first) return [];
  return withServer(first.kind, root, async (origin) => {
    const started = await usageOf(origin);
    const replies = checked(root, await visit(origin, first.paths));
    const [ended, rest] = await Promise.all([
      sleep(IDLE_SECONDS * 1000).then(() => usageOf(origin)),
      lifetimes(root, others),
    ]);
    return [{ ...first, ...ended, sinceStartup: ended.seconds - started.seconds, replies }, ...rest];
  });
}

/** Prints the cost of a process, and returns each contender's replies to one visit. */
async function benchLifetimes(root) {
  const round = [[], VISITED].flatMap((paths) => [OURS, PEER].map((kind) => ({ kind, paths })));
  const results = await lifetimes(root, Array(ROUNDS).fill(round).flat());
  const runsOf = (kind, isVisited) =>
    results.filter((result) => result.kind === kind && (result.paths === VISITED) === isVisited);
  const medians = (figure, isVisited) =>
    [OURS, PEER].map((kind) => median(runsOf(kind, isVisited).map((result) => result[figure])));
  const compared = ([ours, peer], digits) => [
    ours.toFixed(digits),
    peer.toFixed(digits),
    atMost(ours / peer, 1.5),
  ];

  const [idle, peerIdle] = medians('sinceStartup', false);
  printTable(
    [`${BUILD} as a site`, NAMES[OURS], NAMES[PEER], 'Ratio'],
    [
      [`CPU seconds, idle for ${IDLE_SECONDS} s after startup`, atMost(idle, 1), peerIdle.toFixed(2), ''],
      [
        `CPU seconds, from process start through a visit and ${IDLE_SECONDS} s more`,
        ...compared(medians('seconds', true), 2),
      ],
      ['Peak MiB in that time', ...compared(medians('mebibytes', true), 0)],
    ],
  );
  return [OURS, PEER].map((kind) => runsOf(kind, true)[0].replies);
}

/** Many visitors ask a new process for the same scripts, while its API is in use. */
function rush(kind, root, scripts) {
  return withServer(kind, root, async (origin) => {
    const probe = new Worker(join(import.meta.dirname, 'visit-probe.js'), {
      workerData: `${origin}/api/users/7`,
    });
    const latencies = async () => {
      probe.postMessage('report');
      return (await once(probe, 'message'))[0];
    };
    try {
      await once(probe, 'message');
      await sleep(2000);
      const quiet = await latencies();
      const start = performance.now();
      const visits = await Promise.all(Array.from({ length: VISITORS }, () => visit(origin, scripts)));
      const seconds = (performance.now() - start) / 1000;
      const busy = await latencies();
      const replies = checked(root, visits.flat());
      return { quiet, busy, seconds, replies, compressors: (await usageOf(origin)).compressors };
    } finally {
      await probe.terminate();
    }
  });
}

async function benchRush(root) {
  const scripts = readdirSync(root, { recursive: true })
    .filter((path) => path.endsWith('.js'))
    .sort((a, b) => sizeOf(root, b) - sizeOf(root, a))
    .slice(0, 6);
  const size = sum(scripts.map((path) => sizeOf(root, path)));
  const runs = { [OURS]: [], [PEER]: [] };
  for (let round = 0; round < ROUNDS; round++)
    for (const kind of [OURS, PEER]) runs[kind].push(await rush(kind, root, scripts));

  const rows = Object.entries(runs).map(([kind, results]) => {
    const all = (field) => results.flatMap((result) => result[field]);
    const plain = all('replies').filter(({ encoding }) => !encoding).length;
    const compressors = Math.max(...results.map((result) => result.compressors.length));
    const times = Math.max(...results.map((result) => sum(result.compressors))) / size;
    return [
      NAMES[kind],
      `${plain} of ${all('replies').length}${kind === OURS && plain ? ' (misses 0)' : ''}`,
      compressors,
      atMost(times, 1),
      median(all('seconds')).toFixed(2),
      ...['quiet', 'busy'].map((field) => `${p99(all(field)).toFixed(1)} ms of ${all(field).length} calls`),
    ];
  });
  printTable(
    [
      `${VISITORS} first visitors, ${scripts.length} scripts of ${(size / 1e6).toFixed(1)} MB in all`,
      'Plain replies',
      'Compressors',
      'Times each byte is compressed',
      'Seconds',
      "API's p99, quiet",
      'Meanwhile',
    ],
    rows,
  );
}

/** Quality 11 takes half a minute, so the results stay in the cache. */
function cacheFor(name, ...inputs) {
  const key = createHash('sha256').update([BUILD, VISITED, process.versions.brotli, ...inputs].join());
  const dir = join(CACHE, 'visit', `${name}-${key.digest('hex').slice(0, 12)}`);
  mkdirSync(dir, { recursive: true });
  return dir;
}

async function bestSizes(root) {
  const file = join(cacheFor('brotli'), 'sizes.json');
  if (!existsSync(file)) {
    const params = { [constants.BROTLI_PARAM_QUALITY]: 11, [constants.BROTLI_PARAM_LGWIN]: 24 };
    const sizes = [];
    for (const path of VISITED) {
      const { length } = await promisify(brotliCompress)(readFileSync(join(root, path)), { params });
      sizes.push({ path, bytes: Math.min(length, sizeOf(root, path)) });
    }
    writeFileSync(file, JSON.stringify(sizes));
  }
  return JSON.parse(readFileSync(file, 'utf8'));
}

/** The command skips siblings that are up to date, so a change to its compressor needs a new folder. */
async function precompressed(root) {
  const dir = cacheFor('compressed', readFileSync(join(DIST, '../modules/core/files/compression.js')));
  for (const path of VISITED) cpSync(join(root, path), join(dir, path));
  await promisify(execFile)(process.execPath, [join(DIST, 'cli/main.js'), 'compress', dir]);
  return dir;
}

async function benchBytes(root, [onDemand, plain]) {
  const [best, dir] = await Promise.all([bestSizes(root), precompressed(root)]);
  const ahead = checked(root, await withServer(OURS, dir, (origin) => visit(origin, VISITED)));
  const row = (name, replies, target = Infinity) => [
    name,
    ...[/./, /\.(?:js|css)$/].flatMap((pattern) => {
      const [bytes, least] = [replies, best].map((list) =>
        sum(list.filter(({ path }) => pattern.test(path)).map((file) => file.bytes)),
      );
      return [bytes.toLocaleString('en'), atMost(Number((bytes / least).toFixed(2)), target)];
    }),
  ];
  printTable(
    [
      `A visit of ${VISITED.length} files`,
      'Bytes',
      'Times Brotli 11',
      'Scripts and stylesheets alone',
      'Times Brotli 11',
    ],
    [
      row('Brotli at quality 11', best),
      row('On demand', onDemand, 1.2),
      row('After `nestjs-assets compress`', ahead, 1),
      row(NAMES[PEER], plain),
    ],
  );
}

export async function benchVisit() {
  const root = join(unpacked('published-directus', BUILD), 'dist');
  const replies = await benchLifetimes(root);
  await benchRush(root);
  await benchBytes(root, replies);
}
