import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { UseGuards } from '@nestjs/common';
import { describe, expect, test } from 'vitest';
import { AssetEnvironment, AssetsModule, DirectoryStore } from '../../src/index.js';
import { ADAPTERS, load, startApp } from '../support/app.js';
import { digest, folder, write } from '../support/files.js';

const FILES = { 'app.js': 'open', 'admin/app.js': 'SECRET', 'admin-help/a.txt': 'help' };
const HASHED = `/assets/admin/app.${digest('SECRET', 8)}.js`;
const guard = { canActivate: (context) => context.switchToHttp().getRequest().headers.key === 'yes' };
const shape = { name: 'admin', decorators: [UseGuards(guard)] };
const adminAt = (root, more = {}) => AssetsModule.forRoot({ ...shape, root, baseUrl: '/admin', ...more });
const statusesAt = (site, urls) => Promise.all(urls.map(async (url) => (await site.get(url)).status));

async function expectOnlyBehindGuard(site) {
  expect(site.warnings).toEqual([]);
  const urls = [
    '/assets/app.js',
    '/assets/admin-help/a.txt',
    '/assets/admin/app.js',
    HASHED,
    '/admin/app.js',
  ];
  expect(await statusesAt(site, urls)).toEqual([200, 200, 404, 404, 403]);
  expect((await site.get('/admin/app.js', { key: 'yes' })).text).toBe('SECRET');
  expect(site.assets.has('admin/app.js')).toBe(false);
  expect(site.warnings).toEqual([
    expect.stringMatching(/404 for admin\/app\.js, which is in the root of another/),
  ]);
}

describe.each(ADAPTERS)("on %s, a registration leaves out another's root", (adapter) => {
  test.each([{}, { bypassFramework: true }, { autoReload: true }])('with %j, in any order', async (more) => {
    const root = folder(FILES);
    const imports = () => [AssetsModule.forRoot({ root, ...more }), adminAt(join(root, 'admin'))];
    await expectOnlyBehindGuard(await startApp(adapter, undefined, { imports: imports() }));
    await expectOnlyBehindGuard(await startApp(adapter, undefined, { imports: imports().reverse() }));
  });

  test('whose options come late, and depend on the first, and does not archive it', async () => {
    const [root, archive] = [folder(FILES), { store: new DirectoryStore(folder()) }];
    const admin = AssetsModule.forRootAsync({
      ...shape,
      inject: [AssetEnvironment],
      useFactory: (assets) => setImmediate({ root: join(assets.assetRoot(), 'admin'), baseUrl: '/admin' }),
    });
    await expectOnlyBehindGuard(await startApp(adapter, { root, archive }, { imports: [admin] }));
    const next = await startApp(adapter, { root: folder(), archive });
    expect(await statusesAt(next, [`/assets/app.${digest('open', 8)}.js`, HASHED])).toEqual([200, 404]);
  });

  test('that an earlier release has archived', async () => {
    const [root, archive] = [folder(FILES), { store: new DirectoryStore(folder()) }];
    expect((await load({ root, archive })).url('admin/app.js')).toBe(HASHED);
    const imports = [adminAt(join(root, 'admin'))];
    await expectOnlyBehindGuard(await startApp(adapter, { root, archive }, { imports }));
  });
});

test("no link leads into another registration's root", async () => {
  const [root, link] = [folder(FILES), join(folder(), 'link')];
  symlinkSync(join(root, 'admin'), link);
  symlinkSync(join(root, 'admin'), join(root, 'alias'));
  const site = await startApp('express', { root }, { imports: [adminAt(link)] });
  await expectOnlyBehindGuard(site);
  expect((await site.get('/assets/alias/app.js')).status).toBe(404);
});

test("another registration's root is left out when it is built after startup", async () => {
  const root = folder({ 'app.js': 'open' });
  const imports = [adminAt(join(root, 'admin'), { autoReload: true })];
  const site = await startApp('express', { root, autoReload: true }, { imports });
  write(root, FILES);
  expect(await statusesAt(site, ['/assets/admin-help/a.txt', '/assets/admin/app.js'])).toEqual([200, 404]);
});

test("startup says so if an entry needs a file of another registration's root", async () => {
  const manifest = { 'main.js': { file: 'app.js', src: 'main.js', isEntry: true, css: ['admin/a.css'] } };
  const root = folder({ ...FILES, 'admin/a.css': '', 'manifest.json': manifest });
  const options = { manifestPath: join(root, 'manifest.json') };
  const site = await startApp('express', options, { imports: [adminAt(join(root, 'admin'))] });
  expect(site.warnings).toEqual([
    expect.stringMatching(/needs "admin\/a\.css", which is in the root of another/),
  ]);
});

test('a registration that only makes URLs takes no folder from the one that serves them', async () => {
  const root = folder(FILES);
  const urls = { name: 'urls', root: join(root, 'admin-help'), baseUrl: '/assets/admin-help', serve: false };
  const site = await startApp('express', { root }, { imports: [AssetsModule.forRoot(urls)] });
  expect((await site.get('/assets/admin-help/a.txt')).text).toBe('help');
});

test('two registrations may share a root, unless that opens all that one of them guards', async () => {
  const root = folder(FILES);
  const startWith = (options, other) => startApp('express', { root, ...options }, { imports: [other] });
  const open = await startWith({}, adminAt(root, { decorators: [] }));
  expect(await statusesAt(open, ['/assets/app.js', '/admin/app.js'])).toEqual([200, 200]);
  await expect(startWith({}, adminAt(root))).rejects.toThrow(/only one has a guard/);
  const divided = await startWith({ ignore: ['admin'] }, adminAt(root));
  expect(await statusesAt(divided, ['/assets/admin/app.js', '/admin/admin/app.js'])).toEqual([404, 403]);
});
