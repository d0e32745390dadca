import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliDecompressSync, gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { get, PUBLIC_IMMUTABLE } from '../support/client.js';
import { digest, write } from '../support/files.js';
import { startNode, stop } from '../support/programs.js';
import { ENV, RUNTIMES } from './runtimes.js';

const SCRIPT = 'console.log("hello");\n'.repeat(500);
const FILES = {
  'a.js': SCRIPT,
  'packed.js': SCRIPT,
  'packed.js.gz': gzipSync(SCRIPT),
  // Too large to be held in memory, so it is streamed.
  'film.mp4': Buffer.alloc(11_000_000, 'a pattern that does not divide a chunk'),
  'admin/b.js': 'secret',
};
const PAGE = '<!doctype html><script type="module" src="/assets/index-B3kq9ZxT.js"></script>';
const GZIP = { 'accept-encoding': 'gzip' };

const dir = mkdtempSync(join(tmpdir(), 'assets-test-'));
afterAll(() => rmSync(dir, { recursive: true, force: true }));
const root = write(join(dir, 'public'), FILES);
const guardedRoot = write(join(dir, 'guarded'), FILES);
const siteRoot = write(join(dir, 'site'), { 'index.html': PAGE, 'assets/index-B3kq9ZxT.js': SCRIPT });

const urlOf = (name, base = '/assets') => `${base}/${name.replace('.', `.${digest(FILES[name], 8)}.`)}`;

const HOOKS = [
  'an early header',
  "the prototype's setHeader",
  'an argument of writeHead',
  'a hook that flushes the headers',
];
const COOKIE_SETTERS = {
  express: ['express-session', 'cookie-session', 'res.cookie()', ...HOOKS],
  fastify: ['@fastify/cookie', '@fastify/session', ...HOOKS],
  node: ['express-session', 'cookie-session', ...HOOKS],
};

const SETUPS = Object.keys(RUNTIMES).flatMap((runtime) =>
  Object.keys(COOKIE_SETTERS).map((adapter) => [runtime, adapter]),
);

describe.each(SETUPS)('on %s, with %s', (runtime, adapter) => {
  const cookieApps = COOKIE_SETTERS[adapter].flatMap((cookie) => [
    [cookie, { cookie }],
    [`${cookie}, behind compression`, { cookie, compression: true }],
  ]);
  const apps = {
    plain: {},
    compression: { compression: true },
    site: { site: true, cookie: COOKIE_SETTERS[adapter][0] },
    ...Object.fromEntries(cookieApps),
  };
  let child, ports;
  beforeAll(async () => {
    const { program, args } = RUNTIMES[runtime];
    const script = [
      join(import.meta.dirname, 'app.js'),
      adapter,
      JSON.stringify({ root, guardedRoot, siteRoot, apps }),
    ];
    const running = startNode([...args, ...script], /listening on (.*)\n/, { node: program, env: ENV });
    child = running.child;
    ports = JSON.parse((await running.started)[1]);
  });
  afterAll(() => stop(child));

  test.each(['/assets', '/bypass'])(
    'a hashed URL under %s is immutable, and a plain one is not',
    async (base) => {
      for (const name of ['a.js', 'film.mp4']) {
        const { status, headers, body } = await get(ports.plain, urlOf(name, base));
        expect([status, headers['cache-control'], digest(body)]).toEqual([
          200,
          PUBLIC_IMMUTABLE,
          digest(FILES[name]),
        ]);
      }
      const plain = await get(ports.plain, `${base}/a.js`);
      expect([plain.text, plain.headers['cache-control']]).toEqual([
        SCRIPT,
        expect.stringContaining('no-cache'),
      ]);
    },
  );

  test('HEAD and a matching ETag get no body', async () => {
    const head = await get(ports.plain, urlOf('a.js'), {}, 'HEAD');
    expect([head.status, head.headers['content-length'], head.text]).toEqual([200, `${SCRIPT.length}`, '']);
    const { etag } = head.headers;
    const again = await get(ports.plain, urlOf('a.js'), { 'if-none-match': etag });
    expect([again.status, again.headers.etag, again.text]).toEqual([304, etag, '']);
  });

  test.each(['plain', 'compression'])('a range counts plain bytes (%s)', async (app) => {
    for (const name of ['a.js', 'film.mp4']) {
      const { status, headers, text } = await get(ports[app], urlOf(name), {
        ...GZIP,
        range: 'bytes=5-2004',
      });
      expect([status, headers['content-range'], text]).toEqual([
        206,
        `bytes 5-2004/${FILES[name].length}`,
        FILES[name].slice(5, 2005).toString(),
      ]);
    }
  });

  test.each(['plain', 'compression'])('a .gz sibling is sent as it is (%s)', async (app) => {
    const { headers, body } = await get(ports[app], urlOf('packed.js'), GZIP);
    expect([headers['content-encoding'], body]).toEqual(['gzip', FILES['packed.js.gz']]);
  });

  test("what the app's middleware compresses has a weak ETag", async () => {
    const { etag } = (await get(ports.plain, urlOf('a.js'))).headers;
    const { headers, body } = await get(ports.compression, urlOf('a.js'), GZIP);
    expect([headers.etag, gunzipSync(body).toString()]).toEqual([`W/${etag}`, SCRIPT]);
    expect(headers.vary).toMatch(/accept-encoding/i);
  });

  test('a missing file is a 404 that no cache keeps', async () => {
    const { status, headers } = await get(ports.plain, '/assets/missing.js');
    expect([status, headers['cache-control']]).toEqual([404, 'no-store']);
  });

  test('a guard decides, and what it lets through is private', async () => {
    expect((await get(ports.plain, urlOf('a.js', '/guarded'), { key: 'wrong' })).status).toBe(403);
    const { text, headers } = await get(ports.plain, urlOf('a.js', '/guarded'), { key: 'right' });
    expect([text, headers['cache-control']]).toEqual([SCRIPT, expect.stringMatching(/^private/)]);
  });

  test('a private reply keeps its cookie', async () => {
    const { status, headers } = await get(ports['an early header'], urlOf('a.js', '/guarded'), {
      key: 'right',
    });
    expect([status, headers['set-cookie']]).toEqual([200, ['a=1']]);
  });

  test('middleware that is bound to a folder protects it', async () => {
    expect((await get(ports.plain, urlOf('admin/b.js'))).status).toBe(401);
  });

  test("a site's deep link gets its page, and the app's route still answers", async () => {
    const html = { accept: 'text/html' };
    expect(await get(ports.site, '/users/7', html)).toMatchObject({ status: 200, text: PAGE });
    expect((await get(ports.site, '/hello', html)).text).toBe('hello');
    expect((await get(ports.site, '/assets/missing.js')).status).toBe(404);
  });

  test("a site's script is compressed by the module", async () => {
    const ask = () => get(ports.site, '/assets/index-B3kq9ZxT.js', { 'accept-encoding': 'br' });
    await expect.poll(async () => (await ask()).headers['content-encoding'], { timeout: 20_000 }).toBe('br');
    const { headers, body } = await ask();
    expect([headers['set-cookie'], brotliDecompressSync(body).toString()]).toEqual([undefined, SCRIPT]);
  });

  test.each(cookieApps.map(([name]) => name))('a public reply has no cookie from %s', async (app) => {
    expect((await get(ports[app], '/hello')).headers['set-cookie']).toBeDefined();
    for (const [name, headers, status, method] of [
      ['a.js', {}, 200],
      ['a.js', {}, 200, 'HEAD'],
      ['a.js', GZIP, 200],
      ['a.js', { 'if-none-match': '*' }, 304],
      ['a.js', { range: 'bytes=0-1' }, 206],
      ['film.mp4', {}, 200],
    ] as const) {
      const reply = await get(ports[app], urlOf(name), headers, method);
      expect([reply.status, reply.headers['cache-control'], reply.headers['set-cookie']]).toEqual([
        status,
        PUBLIC_IMMUTABLE,
        undefined,
      ]);
    }
  });
});
