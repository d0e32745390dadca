import fs, { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { UseGuards } from '@nestjs/common';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { assetOf, DirectoryStore } from '../../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../../support/app.js';
import { IMMUTABLE, REVALIDATED } from '../../../support/client.js';
import { build, digest, folder, write } from '../../../support/files.js';
import { route } from '../../../support/routes.js';
import { BROWSER, spa } from '../../../support/sites.js';

const eventually = (read) => expect.poll(read, { timeout: 20_000 });
const textOf = (app, url, headers?) => async () => (await app.get(url, headers)).text;
const statusOf = (app, url, headers?) => async () => (await app.get(url, headers)).status;
const policyOf = (app, url) => async () => (await app.get(url)).headers['cache-control'];

function empty(root) {
  rmSync(root, { recursive: true });
  mkdirSync(root);
}

/** Each gives the options for a build of these files, and the prefix of its URLs. */
const KINDS = {
  'a site': (files) => [{ root: spa(1, files).root, site: true }, '/'],
  'a plain folder': (files) => [{ root: folder(files) }, '/assets/'],
  'a manifest': (files) => [build(files), '/assets/'],
};

describe.each(ADAPTERS)('on %s', (adapter) => {
  describe.each(Object.entries<any>(KINDS))('in %s', (_kind, make) => {
    test('a URL with no hash gives what is on disk', async () => {
      const [options, prefix] = make({ 'config.json': 'old', 'withdrawn.pdf': 'pdf' });
      const app = await startApp(adapter, options);
      expect(await textOf(app, `${prefix}config.json`)()).toBe('old');
      expect(await textOf(app, `${prefix}withdrawn.pdf`)()).toBe('pdf');

      write(options.root, { 'config.json': 'new' });
      rmSync(join(options.root, 'withdrawn.pdf'));
      await eventually(textOf(app, `${prefix}config.json`)).toBe('new');
      await eventually(statusOf(app, `${prefix}withdrawn.pdf`)).toBe(404);
    });

    test('a new file is served at once', async () => {
      const [options, prefix] = make({ 'a.js': 'a' });
      const app = await startApp(adapter, options);
      for (const name of ['uploads/9f2c41d7', 'uploads/new.png', 'new.txt']) {
        expect(await textOf(app, prefix + name)()).not.toBe(name);
        write(options.root, { [name]: name });
        expect(await textOf(app, prefix + name)()).toBe(name);
      }
    });
  });

  test("a build's rules hold for a new file too", async () => {
    const options = { ...build({ 'a.js': 'a' }), ignore: ['drafts'] };
    const canActivate = (context) => assetOf(context.switchToHttp().getRequest())!.name !== 'admin.js';
    const app = await startApp(adapter, { ...options, decorators: [UseGuards({ canActivate })] });
    const outside = folder({ 'key.txt': 'secret' });
    const hidden = ['.env', 'drafts/a.txt', 'a.js.map', 'manifest.json.gz', 'admin.js', 'admin.js.gz'];
    // While the manifest is half written, no snapshot can have the new files.
    write(options.root, {
      ...Object.fromEntries(hidden.map((name) => [name, 'secret'])),
      'manifest.json': '{',
    });
    write(options.root, { 'b.js': 'b' });
    symlinkSync(outside, join(options.root, 'link'));
    expect(await textOf(app, '/assets/b.js')()).toBe('b');
    for (const name of [
      ...hidden,
      'manifest.json',
      'link/key.txt',
      `../${outside.split('/').at(-1)}/key.txt`,
    ])
      expect([403, 404], name).toContain(await statusOf(app, `/assets/${name}`)());
  });

  test('a site stays whole through a rebuild, and then follows it', async () => {
    const [first, second] = [spa(1, { 'about.html': 'about' }), spa(2)];
    const { root } = first;
    const app = await startApp(adapter, { root, site: true });
    const version = app.assets.version();
    const expectFirstRelease = async () => {
      for (const url of ['/', '/deep/link']) expect(await textOf(app, url, BROWSER)()).toBe(first.page);
      expect(await app.get(first.script)).toMatchObject({
        text: 'app 1',
        headers: { 'cache-control': IMMUTABLE },
      });
    };

    rmSync(join(root, 'index.html'));
    await expectFirstRelease();
    empty(root);
    await expectFirstRelease();
    write(root, { 'index.html': second.page });
    await expectFirstRelease();

    write(root, { [second.script]: 'app 2' });
    await eventually(textOf(app, '/', BROWSER)).toBe(second.page);
    expect(await textOf(app, second.script)()).toBe('app 2');
    await eventually(policyOf(app, second.script)).toBe(IMMUTABLE);
    expect(app.assets.version()).not.toBe(version);
    expect(await textOf(app, first.script)()).toBe('app 1');
  });

  test('a build that appears after an optional start is served and archived', async () => {
    const root = join(folder(), 'dist');
    const archive = { store: new DirectoryStore(folder()) };
    const app = await startApp(adapter, { root, site: true, optional: true, archive });
    expect(await statusOf(app, '/', BROWSER)()).toBe(404);
    const built = spa(1);
    cpSync(built.root, root, { recursive: true });
    await eventually(textOf(app, '/deep/link', BROWSER)).toBe(built.page);
    const other = await startApp(adapter, { root: spa(2).root, site: true, archive });
    await eventually(textOf(other, built.script)).toBe('app 1');
  });
});

test('a half-written file with a hash in its name is not immutable', async () => {
  const [{ root }, next] = [spa(1), spa(2)];
  const app = await startApp('express', { root, site: true });
  // Time stands still, so that the file stays fresh however slow the machine is.
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  write(root, { 'index.html': next.page, [next.script]: 'app' });
  expect(await app.get(next.script)).toMatchObject({
    text: 'app',
    headers: { 'cache-control': REVALIDATED },
  });
  vi.useRealTimers();
  write(root, { [next.script]: 'app 2' });
  await eventually(policyOf(app, next.script)).toBe(IMMUTABLE);
  expect(await textOf(app, next.script)()).toBe('app 2');
});

test.each([
  ['a hash in its name', () => ({ ...spa(1), name: spa(1).script, url: spa(1).script, site: true })],
  [
    'a version query',
    () => ({ ...build({ 'a.js': 'app 1' }), name: 'a.js', url: `/assets/a.js?${digest('app 1', 6)}` }),
  ],
])('new bytes of a file with %s are never immutable', async (_what, make) => {
  const { root, manifestPath, site, name, url }: any = make();
  const app = await startApp('express', { root, manifestPath, site });
  expect(await policyOf(app, url)()).toBe(IMMUTABLE);
  write(root, { [name]: 'edited' });
  const seen = new Set();
  await eventually(async () => {
    const { text, headers } = await app.get(url);
    seen.add(`${text}: ${headers['cache-control']}`);
    return text;
  }).toBe('edited');
  expect([...seen].filter((answer) => answer !== `app 1: ${IMMUTABLE}`)).toEqual([`edited: ${REVALIDATED}`]);
  expect(app.warnings).toEqual([expect.stringContaining('has changed, but its URL has not')]);
});

test('url() and the tags follow a current link, and the last release still loads', async () => {
  const dir = folder({ 'one/app.css': 'one', 'two/app.css': 'two' });
  symlinkSync('one', join(dir, 'current'));
  const app = await startApp('express', { root: join(dir, 'current') });
  const before = app.assets.url('app.css');
  symlinkSync('two', join(dir, 'next'));
  renameSync(join(dir, 'next'), join(dir, 'current'));
  await eventually(() => app.assets.tags('app.css')).toContain(digest('two', 8));
  expect(await textOf(app, app.assets.url('app.css'))()).toBe('two');
  expect(await textOf(app, before)()).toBe('one');
});

test('url() knows a file that the app has just written', async () => {
  const root = folder({ 'img/a.png': 'a' });
  const assets = await load({ root, onMissing: 'throw' });
  write(root, { 'img/b.png': 'b' });
  await eventually(() => assets.has('img/b.png')).toBe(true);
  expect(assets.url('img/b.png')).toBe(`/assets/img/b.${digest('b', 8)}.png`);
});

test('a process serves the URL that another one on the same disk has handed out', async () => {
  const root = folder({ 'app.js': 'one' });
  const app = await startApp('express', { root });
  write(root, { 'app.js': 'two' });
  expect(await textOf(app, (await load({ root })).url('app.js'))()).toBe('two');
});

test('siblings are used again after the same build has been copied over itself', async () => {
  const script = 'console.log(1);'.repeat(100);
  const options = build({ 'a.js': script });
  write(options.root, { 'a.js.br': brotliCompressSync(script), 'a.js.gz': gzipSync(script) });
  const app = await startApp('express', options);
  const url = app.assets.url('a.js');
  const encodingOf = async () =>
    (await app.get(url, { 'accept-encoding': 'br' })).headers['content-encoding'];
  const whole = readFileSync(join(options.root, 'a.js.br'));
  write(options.root, { 'a.js.br': '' });
  expect(await encodingOf()).toBeUndefined();
  write(options.root, { 'a.js.br': whole });
  await eventually(encodingOf).toBe('br');
});

test('the log names the archive once when a tab asks for a chunk of another release', async () => {
  const lineCountWith = async (options) => {
    const app = await startApp('express', { root: spa(2).root, site: true, ...options });
    for (const url of ['/assets/missing.js', '/wp-admin/load-x7Kq2Zp9.js']) await app.get(url);
    expect(app.warnings).toEqual([]);
    for (const release of [1, 3]) expect(await statusOf(app, spa(release).script)()).toBe(404);
    return app.warnings.filter((text) => text.includes('"archive"')).length;
  };
  expect(await lineCountWith({})).toBe(1);
  expect(await lineCountWith({ archive: { store: new DirectoryStore(folder()) } })).toBe(0);
});

test('deep links and API requests cost no call to the disk each', async () => {
  const { root } = spa(1);
  const app = await startApp(
    'fastify',
    { root, site: true },
    { controllers: [route('api/:id', () => 'api')] },
  );
  await app.get('/deep/link', BROWSER);
  await eventually(() => app.assets.runtime.catalog.follower.seen.hasChanged(0) && app.assets.version()).toBe(
    false,
  );

  // With the clock stopped, no look falls due, and the count does not depend on the machine's speed.
  const now = performance.now();
  const spies = [vi.spyOn(fs, 'statSync'), vi.spyOn(fs, 'lstatSync')];
  vi.spyOn(performance, 'now').mockReturnValue(now);
  syncBuiltinESMExports();
  onTestFinished(() => (vi.restoreAllMocks(), syncBuiltinESMExports()));
  for (let n = 0; n < 100; n++) {
    expect(await statusOf(app, `/user-${n}/orders`, BROWSER)()).toBe(200);
    expect(await textOf(app, `/api/${n}.json`)()).toBe('api');
  }
  const calls = spies.flatMap(({ mock }) => mock.calls).length;
  expect(calls).toBeGreaterThan(0);
  expect(calls).toBeLessThan(20);
});
