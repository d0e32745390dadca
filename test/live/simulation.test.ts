// Changes a folder at random while clients fetch from it. SEED=n runs another sequence of changes.
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it, vi } from 'vitest';
import { DirectoryStore } from '../../src/index.js';
import { ADAPTERS, startApp } from '../support/app.js';
import { digest, folder } from '../support/files.js';
import { ChangingDisk, MANIFEST, PLAIN_NAMES, randomFrom, REUSED_NAME } from './changing-disk.js';

const SEED = Number(process.env.SEED ?? 1);
const CHANGES = 16;

const scriptsIn = (html) => [...html.matchAll(/src="([^"]+)"/g)].map(([, url]) => url);

/** `pageUrls` gives the hashed URLs that a visitor's page holds now, and `expected` the files that they should be. */
const KINDS = {
  'a site': {
    base: '',
    options: (root) => ({ root, site: true }),
    async pageUrls({ fetch, random }) {
      const page = await fetch(random.pick(['/', '/deep/link']), 'index.html', { accept: 'text/html' });
      expect(page?.status, 'the front page and the fallback are always there').toBe(200);
      return scriptsIn(page.text);
    },
    expected: (disk) => disk.scripts,
  },
  'a plain folder': {
    base: '/assets',
    options: (root) => ({ root }),
    pageUrls: ({ app }) =>
      ['app.js', 'track.mp3'].filter((name) => app.assets.has(name)).map((name) => app.assets.url(name)),
    expected: (disk) => ['app.js', 'track.mp3'].filter((name) => disk.read(name) !== undefined),
  },
  'a manifest': {
    base: '/assets',
    options: (root) => ({ manifestPath: join(root, MANIFEST) }),
    pageUrls: ({ app }) => ['main.js', 'vendor.js', 'patched.js'].map((name) => app.assets.url(name)),
    expected: (disk) => disk.scripts,
  },
};

const isImmutable = (reply) => /immutable/.test(reply.headers['cache-control'] ?? '');

async function simulate(kind, hasArchive, seed) {
  const disk = new ChangingDisk(randomFrom(seed));
  const archive = hasArchive ? { store: new DirectoryStore(folder()) } : undefined;
  const adapter = ADAPTERS[seed % ADAPTERS.length];
  // The cache is too small for the track, so that it is streamed.
  const app = await startApp(adapter, { ...kind.options(disk.root), archive, cacheSize: 256 * 1024 });
  const random = randomFrom(`clients ${seed}`);
  const pauses = randomFrom(`pauses ${seed}`);
  const kept = new Map<string, string>();
  const ownHashIn = (url) => /\.([\da-f]{6,})\.\w+$/.exec(url)?.[1];
  const nameIn = (url) => url.slice(kind.base.length + 1).replace(`.${ownHashIn(url)}`, '');

  function check(url, name, reply) {
    expect([200, 404], `the status of ${url}`).toContain(reply.status);
    if (reply.status !== 200) return;
    const { text } = reply;
    const versions = [...disk.versions.get(name)!];
    // A file that is half written is on disk as such.
    expect(
      versions.some((version) => version.startsWith(text)),
      `${url} is of one version`,
    ).toBe(true);
    const ownHash = ownHashIn(url);
    if (ownHash) expect(digest(text, ownHash.length), `the hash of ${url}`).toBe(ownHash);
    if (!isImmutable(reply)) return;
    if (!ownHash && !disk.stalled.has(name))
      expect(versions.includes(text), `${url} is immutable, so it is whole`).toBe(true);
    if (!kept.has(url)) kept.set(url, digest(text));
    expect(digest(text), `${url} is immutable, so it keeps its bytes`).toBe(kept.get(url));
  }

  let wrongReply;
  /** Gives nothing if the reply is cut short, which is how a stream ends when its file changes. */
  async function fetch(url, name = nameIn(url), headers = {}) {
    const reply = await app.get(url, headers).catch((error) => {
      if (error.code !== 'ECONNRESET') throw error;
    });
    try {
      if (reply) check(url, name, reply);
    } catch (error) {
      // Waiting for agreement tries again after a failure, which must not hide a wrong reply.
      wrongReply ??= error;
      throw error;
    }
    return reply;
  }

  const seen = new Set<string>();
  async function visit() {
    const urls = await kind.pageUrls({ app, fetch, random });
    for (const url of urls) seen.add(url);
    // A tab that has been open for a while asks for the files of its own release.
    for (const url of [...urls, random.pick([...seen]), `${kind.base}/${random.pick(PLAIN_NAMES)}`])
      await fetch(url);
    return urls;
  }

  async function expectAgreement() {
    for (const name of PLAIN_NAMES) {
      const reply: any = await fetch(`${kind.base}/${name}`);
      const onDisk = disk.read(name);
      expect(reply?.status, name).toBe(onDisk === undefined ? 404 : 200);
      if (onDisk !== undefined) expect(digest(reply.text), name).toBe(digest(onDisk));
    }
    const urls = (await visit()).filter((url) => nameIn(url) !== REUSED_NAME);
    expect(urls.map(nameIn)).toEqual(kind.expected(disk));
    for (const url of urls.filter((url) => !disk.stalled.has(nameIn(url)))) {
      const reply: any = await fetch(url);
      expect(reply?.status, url).toBe(200);
      expect(digest(reply.text), url).toBe(digest(disk.read(nameIn(url))));
      expect(isImmutable(reply), `${url} is immutable`).toBe(true);
    }
  }

  let isChanging = true;
  async function change() {
    for (let step = 0; step < CHANGES && isChanging; step++) {
      await disk.change();
      await sleep(pauses.below(300));
    }
  }
  async function browse() {
    while (isChanging) await visit().then(() => sleep(random.below(40)));
  }

  try {
    const firstUrls = (await visit()).filter((url) => nameIn(url) !== REUSED_NAME);
    await untilItAgrees(expectAgreement);
    await untilAllEnd([change, browse, browse], () => (isChanging = false));
    await untilItAgrees(expectAgreement);
    for (const url of seen) await fetch(url);
    for (const url of hasArchive ? firstUrls : [])
      expect(((await fetch(url)) as any)?.status, `${url} is in the archive`).toBe(200);
    if (wrongReply) throw wrongReply;
  } catch (error: any) {
    error.message = `SEED=${SEED}, ${adapter}, ${hasArchive ? 'with' : 'no'} archive, after ${disk.log.join(', ')}: ${error.message}`;
    throw error;
  }
}

const untilItAgrees = (assertion) => vi.waitFor(assertion, { timeout: 30_000, interval: 100 });

/** Runs the jobs side by side, calls `onEnd` as each ends, and throws the first failure once all have ended. */
async function untilAllEnd(jobs, onEnd = () => {}) {
  const results = await Promise.allSettled(jobs.map((job) => job().finally(onEnd)));
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

it.each(Object.keys(KINDS).map((name, at) => [name, at] as const))(
  'keeps immutable URLs fixed, mixes no versions and ends in agreement with the disk, for %s',
  (name, at) =>
    untilAllEnd(
      [false, true].map(
        (hasArchive) => () => simulate(KINDS[name], hasArchive, SEED * 6 + at * 2 + +hasArchive),
      ),
    ),
);
