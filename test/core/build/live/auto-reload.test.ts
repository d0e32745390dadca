import { rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as esbuild from 'esbuild';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createLoader } from '../../../../src/asset-runtime.js';
import { isSettled } from '../../../../src/core/files/build-file.js';
import { runToEnd } from '../../../../src/core/tasks/work.js';
import { settingsOf } from '../../../../src/options/settings.js';
import { ADAPTERS, load, startApp } from '../../../support/app.js';
import { build, folder, write } from '../../../support/files.js';

describe.each(ADAPTERS)('autoReload on %s', (adapter) => {
  test('starts with no build, and follows one that is deleted and written again', async () => {
    const root = join(folder(), 'build');
    const site = await startApp(adapter, { manifestPath: join(root, 'manifest.json'), autoReload: true });
    expect(() => site.assets.url('a.js')).toThrow(/The build is not ready: .*does not exist/);
    expect((await site.get('/assets/a.js')).status).toBe(404);

    for (const content of ['one', 'two', 'six']) {
      build({ 'a.js': content }, root);
      const url = site.assets.url('a.js');
      expect(await site.get(url)).toMatchObject({
        text: content,
        headers: { 'cache-control': 'private, no-cache' },
      });
      rmSync(root, { recursive: true });
      expect(site.assets.url('a.js')).toBe(url);
    }
  });

  test('keeps the last good build while the manifest is half-written, and warns once', async () => {
    const options = build({ 'a.js': 'one' });
    const site = await startApp(adapter, { ...options, autoReload: true });
    const url = site.assets.url('a.js');
    for (const half of ['', '{"a.js": "a.', '{"a.js": "a.js?2"']) {
      writeFileSync(options.manifestPath, half);
      expect(site.assets.url('a.js')).toBe(url);
      expect((await site.get(url)).text).toBe('one');
    }
    expect(site.warnings).toEqual([
      expect.stringMatching(/manifest\.json: .*not valid JSON.*last good build stays/),
    ]);
  });

  test('follows a plain folder, and the stylesheets that depend on a change', async () => {
    const root = folder({ 'a.css': 'url(b.png)', 'b.png': 'one' });
    const site = await startApp(adapter, { root, autoReload: true });
    const before = site.assets.url('a.css');
    write(root, { 'b.png': 'two', 'new.js': 'new' });
    expect((await site.get('/assets/new.js')).text).toBe('new');
    expect(site.assets.url('a.css')).not.toBe(before);
    expect((await site.get(site.assets.url('a.css'))).text).toBe(`url(${site.assets.url('b.png').slice(8)})`);
  });
});

test('autoReload follows the bundle file, and tags with it', async () => {
  const dir = folder({ 'assets.ini': '[bundles]\napp = a.js' });
  const assets = await load({
    ...build({ 'a.js': 'a', 'b.js': 'b' }),
    bundleConfigPath: join(dir, 'assets.ini'),
    autoReload: true,
  });
  expect(assets.tags('app')).toContain('a.js');
  write(dir, { 'assets.ini': '[bundles]\napp = b.js' });
  expect(assets.tags('app')).toContain('b.js');
});

test("autoReload follows esbuild's watch mode", async () => {
  const dir = folder({ 'app.js': 'console.log("one")' });
  const manifestPath = join(dir, 'build/meta.json');
  const site = await startApp('express', { manifestPath, autoReload: true });
  const setup = (bundler) => {
    bundler.onStart(() => rmSync(join(dir, 'build'), { recursive: true, force: true }));
    bundler.onEnd(({ metafile }) => writeFileSync(manifestPath, JSON.stringify(metafile)));
  };
  const options = {
    absWorkingDir: dir,
    entryPoints: ['app.js'],
    outdir: 'build',
    entryNames: '[name]-[hash]',
    metafile: true,
  };
  const context = await esbuild.context({ ...options, plugins: [{ name: 'manifest', setup }] });
  onTestFinished(() => context.dispose());
  await context.watch();
  const served = async () => (await site.get(site.assets.url('app.js'))).text;
  await expect.poll(served, { timeout: 20_000 }).toContain('one');
  write(dir, { 'app.js': 'console.log("two")' });
  await expect.poll(served, { timeout: 20_000 }).toContain('two');
});

test('a reload hashes again only what changed', async () => {
  const root = folder({ 'same.js': 'same', 'same.css': 'url(same.js)', 'changed.js': 'one' });
  // A file that was written in the present tick of the file system's clock is always hashed again.
  for (const name of ['same.js', 'same.css'])
    await expect.poll(() => isSettled(statSync(join(root, name))), { timeout: 10_000 }).toBe(true);
  const loader = createLoader(settingsOf({ root }));
  const before = runToEnd(loader.load());
  write(root, { 'changed.js': 'two' });
  const after = runToEnd(loader.load());
  for (const name of ['same.js', 'same.css'])
    expect(after.assets.get(name)!.file).toBe(before.assets.get(name)!.file);
  expect(after.assets.get('changed.js')!.url).not.toBe(before.assets.get('changed.js')!.url);
});
