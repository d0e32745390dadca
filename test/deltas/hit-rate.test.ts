import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { get } from '../support/client.js';
import { folder } from '../support/files.js';
import { NGINX, startCache } from '../support/nginx.js';
import { DELTA_BYTES, deployment, ENCODINGS, sources } from './deployment.js';

const sha256 = (content) => createHash('sha256').update(content).digest();
const base32 = (bytes) => [...bytes].map((byte) => 'ABCDEFGHIJKLMNOPQRSTUVWXYZ234567'[byte % 32]).join('');

/** Where each tool puts a chunk, and one file that has a name of its own. */
const TOOLS = [
  {
    tool: 'Next',
    chunk: (hash) => `/_next/static/chunks/${hash.toString('hex', 0, 8)}.js`,
    named: (hash) => `/_next/static/chunks/turbopack-${hash.toString('hex', 0, 8)}.js`,
  },
  {
    tool: 'Nuxt',
    chunk: (hash) => `/_nuxt/${hash.toString('base64url', 0, 6)}.js`,
    named: (hash) => `/_nuxt/entry.${hash.toString('base64url', 0, 6)}.css`,
  },
  {
    tool: 'Angular',
    chunk: (hash) => `/chunk-${base32(hash.subarray(0, 8))}.js`,
    named: (hash) => `/main-${base32(hash.subarray(0, 8))}.js`,
  },
];
const CHUNKS = 8;
const VISITORS = 6;

/** Every file changes with each release. */
function buildOf({ chunk, named }, release) {
  const fileOf = (nameOf, content) => ({ url: nameOf(sha256(content)), content });
  const { 'app.js': script, 'app.css': stylesheet } = sources(release);
  const chunks = Array.from({ length: CHUNKS }, (_, n) =>
    fileOf(
      chunk,
      `/* ${release} */ export default ${JSON.stringify(script.slice(n * 9000, (n + 1) * 9000))};`,
    ),
  );
  const unique = fileOf(named, named(sha256('')).endsWith('.css') ? stylesheet : script);
  const files = [...chunks, unique];
  const tags = files.map(({ url }) =>
    url.endsWith('.css')
      ? `<link rel="stylesheet" href="${url}">`
      : `<script type="module" src="${url}"></script>`,
  );
  const root = folder({
    'index.html': `<!doctype html>${tags.join('')}`,
    ...Object.fromEntries(files.map(({ url, content }) => [url.slice(1), content])),
  });
  return { root, chunks, unique };
}

/** Keeps each file that is offered as a dictionary, and names the one with the longest pattern, then the latest. */
function browserAt(port) {
  const dictionaries: { before: string; after: string; hash: string }[] = [];
  return async ({ url, content }) => {
    const [held] = dictionaries
      .filter(({ before, after }) => url.startsWith(before) && url.endsWith(after))
      .sort((a, b) => (b.before + b.after).length - (a.before + a.after).length);
    const reply = await get(port, url, {
      'Accept-Encoding': held ? 'gzip, br, dcb, dcz' : 'gzip, br',
      ...(held && { 'Available-Dictionary': `:${held.hash}:` }),
    });
    expect([reply.status, reply.headers['cache-control']], url).toEqual([
      200,
      expect.stringContaining('immutable'),
    ]);
    const offer = reply.headers['use-as-dictionary'];
    if (offer) {
      const [, before, after] = /^match="(.*)\*(.*)"$/.exec(String(offer))!;
      dictionaries.unshift({ before, after, hash: sha256(content).toString('base64') });
    }
    return reply;
  };
}

describe.runIf(NGINX).each(TOOLS)("chunks named as $tool names them, behind nginx's cache", (naming) => {
  const [{ encoding, node }] = ENCODINGS;

  /** On a busy machine the first request may get the ordinary reply, which the cache would then keep. */
  async function deltaIsMade(port, held, wanted) {
    const headers = {
      'Accept-Encoding': 'br, dcb, dcz',
      'Available-Dictionary': `:${sha256(held.content).toString('base64')}:`,
    };
    const sent = async () => (await get(port, wanted.url, headers)).headers['content-encoding'];
    await expect.poll(sent, { timeout: 20_000 }).toBe(encoding);
  }

  /** The same visitors load two releases. Each takes its own way through the app, so each holds another chunk last. */
  async function twoReleases(deltas) {
    const app = await deployment({ node }, { deltas });
    const cache = await startCache(app.port);
    const browsers = Array.from({ length: VISITORS }, () => browserAt(cache));
    const replies = { chunks: [] as any[], unique: [] as any[] };
    const builds = [buildOf(naming, 1), buildOf(naming, 2)];
    for (const { root, chunks, unique } of builds) {
      await app.deploy({ root, site: true });
      if (deltas && root === builds[1].root) await deltaIsMade(app.port, builds[0].unique, unique);
      for (const [n, load] of browsers.entries()) {
        replies.unique.push(await load(unique));
        for (let step = 0; step < CHUNKS; step++)
          replies.chunks.push(await load(chunks[(n + step * (n % 2 ? 3 : 1)) % CHUNKS]));
      }
    }
    const misses = (list) => list.filter(({ headers }) => headers['x-cache'] !== 'HIT').length;
    return {
      misses: { chunks: misses(replies.chunks), unique: misses(replies.unique) },
      afterDeploy: replies.unique.slice(VISITORS),
    };
  }

  test('deltas cost no hit, and a file with a name of its own gets its delta', async () => {
    const [off, on] = await Promise.all([twoReleases(false), twoReleases(true)]);
    expect(off.misses).toEqual({ chunks: 2 * CHUNKS, unique: 2 });
    expect(on.misses).toEqual(off.misses);
    for (const { headers, body } of on.afterDeploy) {
      expect(headers['content-encoding']).toBe(encoding);
      expect(body.length).toBeLessThan(DELTA_BYTES);
    }
  });
});
