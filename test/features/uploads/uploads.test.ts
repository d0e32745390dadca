import { mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import fastifyHelmet from '@fastify/helmet';
import { UseGuards } from '@nestjs/common';
import { ServeStaticModule } from '@nestjs/serve-static';
import helmet from 'helmet';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { assetOf, AssetsModule, DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { REVALIDATED } from '../../support/client.js';
import { folder, write } from '../../support/files.js';
import { exampleUnder, workIn } from '../../support/manual.js';

const uploadsIn = (root, more = {}) => ({ root, baseUrl: '/uploads', uploads: true, ...more });
const guardedBy = (canActivate) => ({ decorators: [UseGuards({ canActivate })] });
const each = (value, names) => Object.fromEntries(names.map((name) => [name, value]));
const BROWSER = { accept: 'text/html' };
/** A file has a lasting ETag once the clock of the file system has moved on. */
const settle = () => sleep(50);

describe.each(ADAPTERS)('on %s', (adapter) => {
  test('a URL gives what is on disk, in a folder that did not exist at startup', async () => {
    const root = join(folder(), 'uploads');
    const site = await startApp(adapter, uploadsIn(root));
    expect((await site.get('/uploads/a/b.txt')).status).toBe(404);
    for (const text of ['one', 'two', 'six']) {
      write(root, { 'a/b.txt': text });
      expect((await site.get('/uploads/a/b.txt')).text).toBe(text);
      await settle();
      expect((await site.get('/uploads/a/b.txt')).text).toBe(text);
    }
    rmSync(join(root, 'a/b.txt'));
    for (const path of ['a/b.txt', 'a', 'a/', ''])
      expect((await site.get(`/uploads/${path}`)).status).toBe(404);
    expect([...site.warnings, ...site.errors]).toEqual([]);
  });

  test('an upload is private, is never immutable, and has ranges and 304s', async () => {
    const root = folder({ 'clip-Dqc2SZZr.mp4': '0123456789', empty: '' });
    const site = await startApp(adapter, uploadsIn(root));
    const url = '/uploads/clip-Dqc2SZZr.mp4';
    await settle();
    const { headers } = await site.get(`${url}?v=1`);
    expect(headers).toMatchObject({ 'cache-control': REVALIDATED, 'content-type': 'video/mp4' });
    expect((await site.get(url, { 'if-none-match': headers.etag })).status).toBe(304);
    expect((await site.get(url, {}, 'HEAD')).headers['content-length']).toBe('10');
    expect((await site.get(url, {}, 'PUT')).status).toBe(405);
    expect(await site.get('/uploads/empty')).toMatchObject({ status: 200, text: '' });
    const resume = { range: 'bytes=2-4', 'if-range': headers.etag };
    expect(await site.get(url, resume)).toMatchObject({ status: 206, text: '234' });
    write(root, { 'clip-Dqc2SZZr.mp4': 'abcdefghij' });
    expect(await site.get(url, resume)).toMatchObject({ status: 200, text: 'abcdefghij' });
  });

  test('guards and middleware decide on an upload under each of its spellings', async () => {
    const root = folder(each('secret', ['ada/a.txt', 'bob/b@2x.txt', 'open.txt']));
    const seen: unknown[] = [];
    const guard = guardedBy((context) => {
      const asset = assetOf(context.switchToHttp().getRequest())!;
      seen.push(asset);
      return !asset.name.startsWith('ada/');
    });
    const refuse = (_request, response) => response.writeHead(401).end();
    const site = await startApp(adapter, uploadsIn(root, { name: 'uploads', ...guard }), {
      configure: (consumer) => consumer.apply(refuse).forRoutes('uploads/bob/b@2x.txt'),
    });
    expect((await site.get('/uploads/open.txt')).status).toBe(200);
    expect(seen).toEqual([{ name: 'open.txt', isPage: false, registration: 'uploads' }]);
    for (const path of ['ada/a.txt', '%61da/a.txt', '/ada//a.txt', 'ada/none.txt'])
      expect((await site.get(`/uploads/${path}`)).status, path).toBe(403);
    for (const path of ['bob/b@2x.txt', 'bob/b%402x.txt'])
      expect((await site.get(`/uploads/${path}`)).status, path).toBe(401);
    expect((await site.get('/uploads/%6fpen.txt')).headers.location).toBe('/uploads/open.txt');
  });

  test.each([
    ['helmet', {}],
    ['"headers"', { headers: { 'content-security-policy': 'script-src *', 'x-content-type-options': 'no' } }],
    ['bypassFramework', { bypassFramework: true }],
  ])('no upload can run, with %s', async (_, options) => {
    const pages = 'html HTM shtml xhtml xht svg xml xsl xslt rss atom rdf mathml mhtml'.split(' ');
    const scripts = ['js', 'MJS', 'cjs', 'wasm'];
    const viewed = ['png', 'mp4', 'mp3', 'pdf'];
    const names = [...pages, ...scripts, ...viewed].map((extension) => `a.${extension}`);
    const site = await startApp(adapter, uploadsIn(folder(each('x', names)), options), {
      setup: (app) => (adapter === 'fastify' ? app.register(fastifyHelmet) : app.use(helmet())),
    });
    const headersOf = async (extension, headers?) =>
      (await site.get(`/uploads/a.${extension}`, headers)).headers;
    const sandboxed = { 'content-security-policy': 'sandbox', 'x-content-type-options': 'nosniff' };
    for (const extension of pages) expect(await headersOf(extension), extension).toMatchObject(sandboxed);
    // A 304 replaces the headers that the browser has kept.
    expect(await headersOf('html', { 'if-none-match': '*' })).toMatchObject(sandboxed);
    expect(await headersOf('html', { range: 'bytes=0-' })).toMatchObject(sandboxed);
    for (const extension of scripts)
      expect(await headersOf(extension)).toMatchObject({
        ...sandboxed,
        'content-type': 'text/plain; charset=utf-8',
      });
    for (const extension of viewed)
      expect((await headersOf(extension))['content-security-policy']).not.toBe('sandbox');
  });

  test("the manual's uploads are served beside a site, and a missing one never gets its page", async () => {
    const project = folder({ 'client/dist/index.html': '<p>site' });
    workIn(project);
    const { AppModule } = exampleUnder('docs/migrating.md', 'From @nestjs/serve-static')('src/app.module');
    const site = await startApp(adapter, undefined, { imports: [AppModule] });
    write(project, { 'uploads/new.txt': 'upload' });
    expect((await site.get('/uploads/new.txt', BROWSER)).text).toBe('upload');
    expect((await site.get('/uploads/none', BROWSER)).status).toBe(404);
    expect((await site.get('/users/7', BROWSER)).text).toContain('site');
  });
});

test('a type from "headers" is made harmless too, and only a picture is known by its bytes', async () => {
  const types = { page: 'text/html', list: 'image/png;a=b, text/html', script: 'application/x-javascript' };
  const picture = Buffer.from('\x89PNG\r\n\x1a\n', 'latin1');
  const root = folder({ ...each('<script></script>', [...Object.keys(types), 'bare']), picture });
  const site = await startApp(
    'express',
    uploadsIn(root, { headers: (path) => ({ 'Content-Type': types[path] }) }),
  );
  const headersOf = async (name) => (await site.get(`/uploads/${name}`)).headers;
  for (const name of ['page', 'list'])
    expect((await headersOf(name))['content-security-policy']).toBe('sandbox');
  expect((await headersOf('script'))['content-type']).toMatch(/^text\/plain/);
  expect((await headersOf('bare'))['content-type']).toBe('application/octet-stream');
  expect((await headersOf('picture'))['content-type']).toBe('image/png');
});

test('a compressed upload is a download, and is neither unpacked nor sent for another file', async () => {
  const bomb = gzipSync(Buffer.alloc(5_000_000));
  const packed = {
    ...each(bomb, ['x.js.gz', 'x.svgz', 'a.txt.gz']),
    'a.txt.br': brotliCompressSync('planted'),
  };
  const site = await startApp('express', uploadsIn(folder({ ...packed, 'a.txt': 'real' })));
  for (const headers of [{}, { 'accept-encoding': 'br, gzip' }]) {
    for (const [name, bytes] of Object.entries(packed)) {
      const reply = await site.get(`/uploads/${name}`, headers);
      expect(reply.body.equals(bytes), name).toBe(true);
      expect(reply.headers['content-encoding']).toBeUndefined();
      expect(reply.headers['content-type']).toMatch(/^application\/(?:octet-stream|gzip)$/);
    }
    expect((await site.get('/uploads/a.txt', headers)).text).toBe('real');
    expect((await site.get('/uploads/x.js', headers)).status).toBe(404);
  }
});

test('a file that changes while a guard decides is sent as it is then, unless it has become a link', async () => {
  const root = folder(each('old', ['replaced', 'linked']));
  const outside = folder({ secret: 'secret' });
  const guard = guardedBy((context) => {
    const path = join(root, assetOf(context.switchToHttp().getRequest())!.name);
    rmSync(path);
    if (path.endsWith('linked')) symlinkSync(join(outside, 'secret'), path);
    else writeFileSync(path, 'the new one');
    return true;
  });
  const site = await startApp('express', uploadsIn(root, guard));
  expect((await site.get('/uploads/replaced')).text).toBe('the new one');
  expect((await site.get('/uploads/linked')).status).toBe(404);
});

test("dotfiles, ignored files and another registration's root are left out", async () => {
  const hidden = ['.env', 'a/.b/c.png', '.well-known/x', '.pnpm-Dqc2SZZr.js', 'a/b.part', 'inner/a.txt'];
  const root = folder(each('x', [...hidden, 'a/b.png']));
  const imports = [AssetsModule.forRoot({ name: 'inner', root: join(root, 'inner') })];
  const site = await startApp('express', uploadsIn(root, { ignore: ['*.part'] }), { imports });
  for (const name of hidden) {
    expect((await site.get(`/uploads/${name}`)).status, name).toBe(404);
    expect(site.assets.has(name), name).toBe(false);
  }
  expect((await site.get('/uploads/a/b.png')).status).toBe(200);
});

test('a site leaves out the uploads in its folder', async () => {
  const root = folder({ 'index.html': '<p>site', 'files/old.html': 'upload' });
  const imports = [AssetsModule.forRoot(uploadsIn(join(root, 'files'), { name: 'uploads' }))];
  const site = await startApp('express', { root, site: true }, { imports });
  write(root, { 'files/new.html': 'upload' });
  for (const name of ['old.html', 'new.html']) {
    expect((await site.get(`/files/${name}`)).text).not.toContain('upload');
    expect((await site.get(`/uploads/${name}`)).text).toBe('upload');
  }
});

test.each(['forRoot', 'forRootAsync'])(
  'a site does not scan the uploads in its folder, with %s',
  async (method) => {
    // A scan would refuse the first as the server's code, and warn of the link.
    const root = folder({
      'index.html': '<p>site',
      'files/main.js': 'const core = require("@nestjs/core");',
    });
    symlinkSync(folder(), join(root, 'files/link'));
    const options = uploadsIn(join(root, 'files'));
    const given = method === 'forRoot' ? options : { useFactory: async () => options };
    const imports = [AssetsModule[method]({ name: 'uploads', ...given })];
    const site = await startApp('express', { root, site: true }, { imports });
    expect(site.warnings).toEqual([]);
    expect((await site.get('/uploads/main.js')).status).toBe(200);
  },
);

test('url() encodes a name and stays in the folder, and has() looks at the disk', async () => {
  const root = folder();
  const site = await startApp('express', uploadsIn(root));
  const name = 'é/a b#1?%"<.svg';
  const url = site.assets.url(name);
  expect(url).toBe('/uploads/%C3%A9/a%20b%231%3F%25%22%3C.svg');
  expect(site.assets.has(name)).toBe(false);
  write(root, { [name]: '<svg/>' });
  expect(site.assets.has(`/${name}`)).toBe(true);
  expect((await site.get(url)).text).toBe('<svg/>');
  for (const escape of ['..', '../logout', 'a/../../logout', '..\\logout', '//host/x', '.\t./x'])
    expect(new URL(site.assets.url(escape), site.origin).href).toContain(`${site.origin}/uploads/`);
  expect(() => site.assets.inline(name)).toThrow('cannot be inlined, read or hashed');
  expect(() => site.assets.url(null as any)).toThrow('must be a string, not null');
  expect(site.warnings).toEqual([]);
});

test.each(
  Object.entries({
    site: true,
    manifestPath: 'manifest.json',
    viteDevServer: true,
    packages: ['lit'],
    bundles: { a: [] },
    bundleConfigPath: 'assets.ini',
    immutable: ['**'],
    hashLength: 8,
    integrity: true,
    rewriteHtml: true,
    onMissing: 'throw',
    archive: { store: new DirectoryStore('archive') },
  }),
)('uploads cannot go with %s', async (name, value) => {
  await expect(load(uploadsIn(folder(), { [name]: value }))).rejects.toThrow(
    `"uploads" cannot go with "${name}"`,
  );
});

test('a root that is a file, or holds the project or the server, is refused', async () => {
  const project = folder({ 'dist/main.js': '', 'uploads/package.json': {}, 'uploads/tsconfig.json': {} });
  mkdirSync(join(project, 'links'));
  symlinkSync(project, join(project, 'links/up'));
  workIn(project);
  vi.stubEnv('pm_exec_path', join(project, 'dist/main'));
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(load({ uploads: true })).rejects.toThrow('needs "root"');
  for (const root of ['.', '..', 'links/up'])
    await expect(load(uploadsIn(root))).rejects.toThrow('holds the project');
  await expect(load(uploadsIn('dist'))).rejects.toThrow("dist holds the server's code");
  await expect(load(uploadsIn('dist/main.js'))).rejects.toThrow('is a file');
  // What strangers have named their files must not stop a start.
  expect((await load(uploadsIn('uploads', { autoReload: true }))).has('package.json')).toBe(true);
});

test('startup stops if something else would send the same uploads with less care', async () => {
  const root = folder();
  const beside = (other) => startApp('express', uploadsIn(root), { imports: [other] });
  await expect(beside(AssetsModule.forRoot({ name: 'b', root }))).rejects.toThrow('only one has "uploads"');
  const guarded = uploadsIn(root, { name: 'b', baseUrl: '/b', ...guardedBy(() => false) });
  await expect(beside(AssetsModule.forRoot(guarded))).rejects.toThrow('only one has a guard');
  await expect(beside(ServeStaticModule.forRoot({ rootPath: root }))).rejects.toThrow('also serves');
});
