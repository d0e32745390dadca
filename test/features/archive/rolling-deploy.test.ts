import { readFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { get } from '../../support/client.js';
import { build, folder } from '../../support/files.js';
import { NGINX, startCache } from '../../support/nginx.js';
import { startInstance, stop } from '../../support/programs.js';

const NAMES = Array.from({ length: 40 }, (_, n) => `chunk${n}.js`);
const PAGE = NAMES.slice(0, 20);
const contentOf = (release, name) => `${name} of release ${name === NAMES[1] ? 'any' : release}\n`.repeat(50);

const CACHE_RULES = 'proxy_cache_valid 404 1m; proxy_cache_bypass $http_x_cold; proxy_no_cache $http_x_cold;';

/** Replaces three instances one by one, from release 1 to 2 to 3 and back to 2, under steady visits. */
async function deploy(archive) {
  const builds = new Map(
    [1, 2, 3].map((release) => [
      release,
      build(Object.fromEntries(NAMES.map((name) => [name, contentOf(release, name)]))),
    ]),
  );
  const start = (release, slot, port = 0) =>
    startInstance({
      adapter: slot === 1 ? 'fastify' : 'express',
      port,
      options: { ...builds.get(release), private: false },
      archive,
      page: NAMES,
    });
  const instances = await Promise.all([0, 1, 2].map((slot) => start(1, slot)));
  const proxy = await startCache(
    instances.map(({ port }) => port),
    CACHE_RULES,
  );

  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const tally = { requests: 0, failures: [] as string[], wrongBytes: 0, cacheHits: 0 };
  const releaseOf = new Map<string, number>();
  for (const [release, { manifestPath }] of builds) {
    const manifest = JSON.parse(readFileSync(manifestPath, 'utf8'));
    releaseOf.set(`/assets/${manifest[NAMES[0]]}`, release);
  }
  const fetchAsset = async (urls, name, headers) => {
    const reply = await get(proxy, urls[name], headers, 'GET', agent);
    tally.requests++;
    if (reply.status !== 200) tally.failures.push(`${reply.status} ${reply.text.slice(0, 80)}`);
    else if (reply.text !== contentOf(releaseOf.get(urls[NAMES[0]]), name)) tally.wrongBytes++;
    if (reply.headers['x-cache'] === 'HIT') tally.cacheHits++;
  };

  let isDeploying = true;
  const deadline = Date.now() + 150_000;
  // A cold visitor stands for a CDN edge that has nothing yet. Each keeps its first tab open for lazy chunks.
  const visit = async (headers) => {
    let firstTab;
    for (let round = 0; (isDeploying || tally.requests < 10_000) && Date.now() < deadline; round++) {
      const page = await get(proxy, '/page', {}, 'GET', agent);
      expect(page.status).toBe(200);
      const urls = JSON.parse(page.text);
      firstTab ??= urls;
      for (const name of PAGE) await fetchAsset(urls, name, headers);
      await fetchAsset(firstTab, NAMES[20 + (round % 20)], headers);
      await sleep(40);
    }
  };
  const visits = Promise.all([{}, {}, { 'x-cold': '1' }].map(visit));
  try {
    for (const release of [2, 3, 2]) {
      for (const [slot, { child, port }] of instances.entries()) {
        await stop(child, 'SIGTERM');
        instances[slot] = await start(release, slot, port);
        const before = tally.requests;
        await expect.poll(() => tally.requests - before, { timeout: 60_000 }).toBeGreaterThan(200);
      }
    }
  } finally {
    isDeploying = false;
    await visits;
  }
  expect(tally.requests).toBeGreaterThanOrEqual(10_000);
  expect(tally.cacheHits).toBeGreaterThan(0);
  return tally;
}

describe.runIf(NGINX)('a rolling deploy and a rollback behind a caching proxy', { timeout: 240_000 }, () => {
  test('with an archive, no asset fails', async () => {
    expect(await deploy({ directory: folder() })).toMatchObject({ failures: [], wrongBytes: 0 });
  });

  test('with none, assets fail, but none has wrong bytes', async () => {
    const { failures, wrongBytes } = await deploy(undefined);
    expect([new Set(failures), wrongBytes]).toEqual([new Set(['404 Not Found\n']), 0]);
  });
});
