import { createHash, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import zlib from 'node:zlib';
import { UseGuards } from '@nestjs/common';
import compression from 'compression';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { familyOf, isInFamily } from '../../../src/features/deltas/url-family.js';
import { compressQuickly } from '../../../src/core/files/compression.js';
import { DeltaCodec, usableDeltaEncodings } from '../../../src/features/deltas/delta-codec.js';
import { DictionaryOffers } from '../../../src/features/deltas/dictionary-offers.js';
import { useAsDictionary } from '../../../src/features/deltas/dictionary-headers.js';
import { AssetsModule, DirectoryStore } from '../../../src/index.js';
import { forEachInParallel } from '../../../src/core/tasks/concurrency.js';
import { encodePath } from '../../../src/core/text/url-text.js';
import { load, startApp } from '../../support/app.js';
import { PUBLIC_IMMUTABLE } from '../../support/client.js';
import { build, digest, folder } from '../../support/files.js';
import { MODES } from '../../support/modes.js';
import { archiveIdle, keysIn, watched } from '../../support/releases.js';
import { spa } from '../../support/sites.js';

const ENCODINGS = usableDeltaEncodings();
const VARY = 'Accept-Encoding, Available-Dictionary';
const CODE = readFileSync(
  createRequire(import.meta.url).resolve('bootstrap/dist/js/bootstrap.min.js'),
  'utf8',
);
const version = (n) => `${CODE}// release ${n}`;
const holding = (content, more = {}) => ({
  'accept-encoding': 'gzip, br, zstd, dcb, dcz',
  'available-dictionary': `:${createHash('sha256').update(content).digest('base64')}:`,
  ...more,
});

function decoded({ headers, body }, held = '') {
  const encoding = headers['content-encoding'];
  const start = { dcb: 4, dcz: 8 }[encoding];
  if (!start)
    return String(
      encoding === 'br' ? zlib.brotliDecompressSync(body) : encoding ? zlib.gunzipSync(body) : body,
    );
  expect(body.toString('hex', 0, start + 32)).toBe(
    (start === 4 ? 'ff444342' : '5e2a4d1820000000') + digest(held),
  );
  const unpack = zlib[start === 4 ? 'brotliDecompressSync' : 'zstdDecompressSync'];
  return String(unpack(body.subarray(start + 32), { dictionary: Buffer.from(held) }));
}

/** Release 2 of a hashed folder, after release 1. */
async function deployed({
  adapter = 'express',
  options = {},
  app = {},
  fault = () => {},
  old = {},
  next = {},
}: any = {}) {
  const real = new DirectoryStore(folder());
  await (
    await load({
      root: folder({ 'app.js': version(1), ...old }),
      archive: { store: real },
      baseUrl: options.baseUrl,
    })
  ).close();
  const store = watched(real, fault);
  const root = folder({ 'app.js': version(2), ...next });
  const site = await startApp(adapter, { root, archive: { store, deltas: true }, ...options }, app);
  return Object.assign(site, { store, real, url: `/assets/app.${digest(version(2), 8)}.js` });
}

test.runIf(ENCODINGS.length === 0)(
  'a Node with no dictionaries serves as before, and says why once',
  async () => {
    const site = await deployed();
    const { headers, text } = await site.get(site.url, holding(version(1)));
    expect([text === version(2), headers['use-as-dictionary'], headers.vary]).toEqual([
      true,
      undefined,
      undefined,
    ]);
    expect(site.warnings).toEqual([expect.stringMatching(/no deltas.*Node \d+.* takes no dictionary/)]);
  },
);

describe.runIf(ENCODINGS.length > 0)('with deltas', () => {
  describe.each(MODES)('$label', ({ adapter, mode }) => {
    test.each(ENCODINGS)('the first visitor gets %s, with validators of its own', async (encoding) => {
      const site = await deployed({ adapter, options: mode });
      const asked = holding(version(1), { 'accept-encoding': `br, ${encoding}` });
      const reply = await site.get(site.url, asked);
      const own = {
        'content-encoding': encoding,
        etag: `"${digest(reply.body)}"`,
        'content-length': `${reply.body.length}`,
      };
      const common = {
        vary: VARY,
        'cache-control': PUBLIC_IMMUTABLE,
        'use-as-dictionary': 'match="/assets/app.*.js"',
      };
      expect(reply.headers).toMatchObject({ ...own, ...common });
      expect([decoded(reply, version(1)) === version(2), reply.body.length < 200]).toEqual([true, true]);
      expect(await site.get(site.url, asked, 'HEAD')).toMatchObject({ text: '', headers: own });

      const plain = await site.get(site.url);
      expect([plain.text === version(2), plain.headers]).toEqual([true, expect.objectContaining(common)]);
      for (const { etag } of [reply.headers, plain.headers])
        expect(await site.get(site.url, { ...asked, 'if-none-match': etag })).toMatchObject({
          status: 304,
          headers: { ...common, etag },
        });
      expect((await site.get(site.url, { 'if-none-match': own.etag })).status).toBe(200);
      expect(await site.get(site.url, { ...asked, range: 'bytes=0-2' })).toMatchObject({
        status: 206,
        text: CODE.slice(0, 3),
      });
    });
  });

  test.each([
    [
      'busters',
      (n) => build({ 'a (1).js': version(n) }),
      (assets) => assets.url('a (1).js'),
      String.raw`match="/assets/a%20\\(1\\).js?*"`,
    ],
    [
      'a site',
      (n) => ({ root: spa(n, { [spa(n).script]: version(n) }).root, site: true }),
      (_, n) => spa(n).script,
      'match="/assets/index-*.js"',
    ],
  ])('%s get deltas in both directions, from either release', async (_, optionsOf: any, urlOf, match) => {
    const archive = { store: new DirectoryStore(folder()), deltas: true };
    const sites = [
      await startApp('express', { ...optionsOf(1), archive }),
      await startApp('express', { ...optionsOf(2), archive }),
    ];
    for (const site of sites) {
      for (const [held, wanted] of [
        [2, 1],
        [1, 2],
      ]) {
        const reply = await site.get(urlOf(sites[wanted - 1].assets, wanted), holding(version(held)));
        expect(reply.headers).toMatchObject({ 'content-encoding': ENCODINGS[0], 'use-as-dictionary': match });
        expect(decoded(reply, version(held)) === version(wanted)).toBe(true);
      }
    }
  });

  test('only an immutable script, stylesheet or wasm file is a dictionary', async () => {
    const site = await deployed({ next: { 'a.css': 'a', 'a.wasm': 'b', 'a.svg': 'c' } });
    const offers = async (url) => 'use-as-dictionary' in (await site.get(url)).headers;
    const urls = [...['a.css', 'a.wasm', 'a.svg'].map((name) => site.assets.url(name)), '/assets/app.js'];
    expect(await Promise.all(urls.map(offers))).toEqual([true, true, false, false]);
    expect((await site.get('/assets/app.js', holding(version(1)))).text === version(2)).toBe(true);
  });

  test.each([
    ['malformed', { 'available-dictionary': ':abc:' }],
    ['unknown', holding('never published')],
    ["another file's", holding(version('other'))],
    ['not accepted', { 'accept-encoding': 'br, dcb;q=0, *' }],
    ['for a page that may not read it', { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'no-cors' }],
    [
      'for an origin that is not allowed',
      { 'sec-fetch-site': 'same-site', 'sec-fetch-mode': 'cors', origin: 'https://a.test' },
    ],
  ])('a dictionary that is %s gives the ordinary reply', async (_, headers) => {
    const site = await deployed({ old: { 'other.js': version('other') }, options: { compress: true } });
    const reply = await site.get(site.url, { ...holding(version(1)), ...headers });
    expect([/^(br|gzip)$/.test(reply.headers['content-encoding']!), decoded(reply) === version(2)]).toEqual([
      true,
      true,
    ]);
  });

  test("a CDN's origin sends a delta to a page that asks with CORS", async () => {
    const site = await deployed({ options: { baseUrl: 'https://cdn.example.com/assets' } });
    const cors = { 'sec-fetch-site': 'cross-site', 'sec-fetch-mode': 'cors', origin: 'https://example.com' };
    expect((await site.get(site.url, holding(version(1), cors))).headers['content-encoding']).toBe(
      ENCODINGS[0],
    );
  });

  test('a delta that is no smaller than the ordinary reply is not sent', async () => {
    const noise = randomBytes(2000).toString('hex');
    const files = { 'b.js': version(3), 'b.js.br': zlib.brotliCompressSync(version(3)) };
    const site = await deployed({ old: { 'b.js': noise }, next: files });
    expect((await site.get(site.assets.url('b.js'), holding(noise))).headers['content-encoding']).toBe('br');
  });

  test('behind compression, nothing is encoded twice', async () => {
    const site = await deployed({ app: { setup: (app) => app.use(compression({ threshold: 0 })) } });
    const reply = await site.get(site.url, holding(version(1)));
    expect([reply.headers.vary, reply.headers.etag]).toEqual([VARY, `"${digest(reply.body)}"`]);
    expect(decoded(reply, version(1)) === version(2)).toBe(true);
    const ordinary = await site.get(site.url, { 'accept-encoding': 'gzip' });
    expect([ordinary.headers.vary, decoded(ordinary) === version(2)]).toEqual([VARY, true]);
  });

  test.each(['damaged', 'down', 'silent'])(
    'a store that is %s gives the ordinary reply, at few calls',
    async (trouble) => {
      let fault;
      const site = await deployed({ fault: () => fault?.() });
      await archiveIdle(site);
      const key = (await keysIn(site.real, 'objects')).find((name) => name.endsWith(digest(version(1))));
      if (trouble === 'damaged') await site.real.put(key, Buffer.from(version(9)));
      else
        fault = () => (trouble === 'down' ? Promise.reject(new Error('down')) : new Promise(() => undefined));
      site.store.calls.length = 0;
      const replies = await Promise.all(
        Array.from({ length: 50 }, () => site.get(site.url, holding(version(1)))),
      );
      expect(replies.every(({ status, text }) => status === 200 && text === version(2))).toBe(true);
      expect(site.store.calls.length).toBeLessThan(10);
      fault = undefined;
    },
  );

  test('a delta is made once, and again only after the cache has dropped it', async () => {
    const encode = vi.spyOn(DeltaCodec.prototype, 'encode');
    onTestFinished(() => encode.mockRestore());
    const large = randomBytes(100_000).toString('hex');
    const cacheSize = (await compressQuickly(Buffer.from(large), 'br')).length;
    const site = await deployed({
      options: { cacheSize, compress: true },
      next: { 'large.bin': randomBytes(cacheSize - 10), 'large.txt': large },
    });
    const ask = async () => (await site.get(site.url, holding(version(1)))).headers['content-encoding'];
    expect([...(await Promise.all(Array.from({ length: 20 }, ask))), await ask()]).toEqual(
      Array(21).fill(ENCODINGS[0]),
    );
    expect(encode).toHaveBeenCalledTimes(1);
    // A plain file is cheaper to get again than a delta, and a compressed file of the running build is not.
    await site.get('/assets/large.bin');
    expect([await ask(), encode.mock.calls.length]).toEqual([ENCODINGS[0], 1]);
    await site.get('/assets/large.txt', { 'accept-encoding': 'br' });
    expect([await ask(), encode.mock.calls.length]).toEqual([ENCODINGS[0], 2]);
  });

  test('a flood of made-up dictionaries costs few listings, and one of every valid pair bounded work', async () => {
    const encode = vi.spyOn(DeltaCodec.prototype, 'encode');
    onTestFinished(() => encode.mockRestore());
    const chunks = Array.from({ length: 40 }, (_, n) => [
      `chunk-${digest(`${n}`, 12)}.js`,
      `${CODE.slice(0, 500)}${n}`,
    ]);
    const store = watched(new DirectoryStore(folder()));
    // Each is the one chunk of a release, since a name that a build has twice takes no deltas.
    const releases = chunks.map(([name, content]) => ({
      root: folder({ [name]: content, 'index.html': 'page' }),
      site: true,
      immutable: ['*.js'],
      archive: { store, deltas: true },
    }));
    for (const options of releases.slice(1)) await (await load(options)).close();
    const site = await startApp('fastify', releases[0]);
    await archiveIdle(site);
    store.calls.length = 0;
    const pairs = chunks.flatMap(([name, content]) => chunks.map(([, held]) => [name, content, held]));
    await forEachInParallel(pairs, 20, async ([name, content, held]) => {
      expect(decoded(await site.get(`/${name}`, holding(held)), held)).toBe(content);
    });
    expect(encode.mock.calls.length).toBeGreaterThan(500);
    expect(encode.mock.calls.length).toBeLessThan(1200);
    await forEachInParallel(
      Array(500).keys(),
      50,
      async (n) => void (await site.get(`/${chunks[0][0]}`, holding(`${n}`))),
    );
    expect(store.calls.length).toBeLessThan(60);
  });

  test("a guarded registration's file is no dictionary for another's", async () => {
    const archive = { store: new DirectoryStore(folder()), deltas: true };
    const decorators = [UseGuards({ canActivate: () => false })];
    const admin = AssetsModule.forRoot({
      name: 'admin',
      baseUrl: '/admin',
      root: folder({ 'app.js': version('secret') }),
      archive,
      decorators,
    });
    const site = await startApp(
      'express',
      { root: folder({ 'app.js': version(2) }), archive },
      { imports: [admin] },
    );
    expect((await site.get(site.assets.url('app.js'), holding(version('secret')))).text === version(2)).toBe(
      true,
    );
  });
});

test.each([
  ['assets/vendor-react-B-3_kd9Z.js', 'assets/vendor-react-*.js'],
  ['assets/index-facebook.js', 'assets/index-*.js'],
  ['user-1f2e3d4c.a1b2c3d4.js', 'user-1f2e3d4c.*.js'],
  ['bootstrap.bundle.min.12345670.js', 'bootstrap.bundle.min.*.js'],
  ['static/js/434.abcd1234.chunk.js', 'static/js/434.*.chunk.js'],
  ['main.Bx3_kd9Z.production.js', 'main.*.production.js'],
  ['_next/static/Zk3-xP9qLw7Rt2Vb8NcYh/_buildManifest.js', '_next/static/*/_buildManifest.js'],
  ['a1b2c3d4/app.js', '*/app.js'],
  ['v2/app.js', undefined],
])('the versions of %s are %s', (path, expected) => {
  const family = familyOf(path, false);
  expect(family && `${family.before}*${family.after}`).toBe(expected);
});

test("a file's pattern is a valid header, and matches its other versions and no other file", () => {
  const name = fc.string({ unit: fc.constantFrom(...'ab é"\\:*+?(){}[]#%&'), minLength: 1, maxLength: 8 });
  const property = fc.property(name, fc.boolean(), (stem, hasBuster) => {
    const [ours, next] = hasBuster
      ? [`${stem}.js`, `${stem}.js`]
      : [`${stem}.1f2e3d4c.js`, `${stem}.9a8b7c6d.js`];
    const family = familyOf(ours, hasBuster)!;
    expect([isInFamily(family, next), isInFamily(family, `x${next}`)]).toEqual([true, false]);
    const [, quoted] = /^match="((?:[ !#-[\]-~]|\\\\)*)"$/.exec(useAsDictionary('/assets', family))!;
    const { URLPattern } = globalThis as any;
    if (!URLPattern) return;
    const pattern = new URLPattern(quoted.replaceAll('\\\\', '\\'), 'https://a.test/assets/old?1');
    const matches = (path) => pattern.test(`https://a.test/assets/${encodePath(path)}?2`);
    expect([pattern.hasRegExpGroups, matches(next), matches(`x${next}`)]).toEqual([false, true, false]);
  });
  fc.assert(property, { seed: 12, numRuns: 300 });
});

test.each([
  [
    "Vite's names",
    ['assets/index-Bx3_kd9Z.js', 'assets/index-D4fLk2Qa.css', 'assets/about-C9fLk2Qa.js'],
    [0, 1, 2],
  ],
  [
    'two chunks of one name',
    ['assets/index-Bx3_kd9Z.js', 'assets/index-D4fLk2Qa.js', 'assets/about-C9fLk2Qa.js'],
    [2],
  ],
  ['a name that begins another', ['app.1f2e3d4c.js', 'app.admin.5b6a7c8d.js'], [1]],
  ["Angular's chunks", ['main-5INURTSO.js', 'chunk-7QWXZ2KD.js', 'chunk-K3JD7XQP.js'], [0]],
  ["Nuxt's names", ['_nuxt/Bx3_kd9Z.js', '_nuxt/D4fLk2Qa.js', '_nuxt/entry.C9fLk2Qa.css'], [2]],
])('with %s, a file is offered only under a pattern that no other fits', (_, paths, offered) => {
  const routes = new Map(paths.map((path) => [path, { file: { path, size: 1 }, naming: 'fingerprinted' }]));
  const offers = new DictionaryOffers({ routes } as any, '');
  expect(paths.flatMap((path, at) => (offers.of({ path, hasVersionQuery: false }, 1) ? [at] : []))).toEqual(
    offered,
  );
});
