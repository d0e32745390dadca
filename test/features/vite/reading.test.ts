import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AssetEnvironment, AssetNotFoundError, AssetsModule } from '../../../src/index.js';
import { startApp } from '../../support/app.js';
import { write } from '../../support/files.js';
import { socketPathOf, upgrade, viteConfig, viteProject } from '../../support/vite-project.js';

const NOTE = "{ name: 'note', configureServer: () => note('start'), buildEnd: () => note('end') }";
const PICTURE = Buffer.from([0x89, 0xff, 0, 1]);

function project() {
  const events: string[] = [];
  vi.stubGlobal('note', (event) => void events.push(event));
  onTestFinished(() => void vi.unstubAllGlobals());
  const dir = viteProject({
    'vite.config.mjs': viteConfig(
      `base: '/assets/', plugins: [${NOTE}], optimizeDeps: { include: ['react'] }`,
    ),
    'src/mail.css': '@import "./base.css"; p { color: red }',
    'src/base.css': 'b { color: blue }',
    'src/main.ts': 'export const a: number = 1;',
    'src/a.png': PICTURE,
    'src/icon.svg': '<svg id="icon"/>',
    'src/draft.css': '',
    'public/plain.css': '@import "./other.css";',
    '.env': 'A=1',
  });
  return { dir, events, options: { root: join(dir, 'dist'), viteDevServer: true, ignore: ['**/draft.css'] } };
}

async function startContext(options) {
  @Module({ imports: [AssetsModule.forRoot(options)] })
  class Worker {}
  const context = await NestFactory.createApplicationContext(Worker, { logger: false, abortOnError: false });
  onTestFinished(() => context.close());
  return { context, assets: context.get(AssetEnvironment) };
}

test.each([
  ['an app', (options) => startApp('express', options)],
  ['a context', startContext],
])('in %s, a file is read as a browser would get it, and as it is now', async (_, start) => {
  const { dir, options } = project();
  const { assets } = await start(options);
  expect(String(await assets.read('src/mail.css'))).toMatch(/^b \{ color: blue \}\s*p \{ color: red \}$/);
  expect(String(await assets.read('src/main.ts'))).toContain('export const a = 1;');
  expect(String(await assets.read('plain.css'))).toBe('@import "./other.css";');
  expect(await assets.read('src/a.png')).toEqual(PICTURE);
  for (const name of ['src/no.css', '.env', 'src/draft.css', '../a.css', 'src', 'src/mail.css?raw'])
    await expect(assets.read(name), name).rejects.toThrow(AssetNotFoundError);
  await vi.waitFor(
    async () => {
      const css = String(await assets.read('src/mail.css'));
      if (!css.includes('green')) write(dir, { 'src/base.css': 'b { color: green }' });
      expect(css).toContain('green');
    },
    { timeout: 20_000, interval: 300 },
  );
});

test('a context knows the names at once, starts Vite for the first read, and closes it', async () => {
  const { dir, events, options } = project();
  const { context, assets } = await startContext(options);
  expect(assets.url('src/a.png')).toBe('/assets/src/a.png');
  expect(assets.tags('src/mail.css')).toContain('<link rel="stylesheet" href="/assets/src/mail.css">');
  expect(assets.inline('src/icon.svg')).toContain('id="icon"');
  expect([assets.has('src/a.png'), assets.has('src/no.png'), events]).toEqual([true, false, []]);

  await Promise.all([assets.read('src/mail.css'), assets.read('src/base.css')]);
  expect(events).toEqual(['start']);
  await context.close();
  expect([events, existsSync(join(dir, '.cache'))]).toEqual([['start', 'end'], false]);
});

test('a provider may read before the app starts, and hot updates still work', async () => {
  const early = {
    provide: 'css',
    inject: [AssetEnvironment],
    useFactory: (assets) => assets.read('src/base.css'),
  };
  const site = await startApp('express', project().options, { providers: [early] });
  expect(String(site.app.get('css'))).toBe('b { color: blue }');
  const hmr = { 'sec-websocket-protocol': 'vite-hmr' };
  expect(await upgrade(site.port, await socketPathOf(site, '/assets/'), hmr)).toEqual([101, 'vite-hmr']);
});

test('a package that a workspace has hoisted is inlined and read', async () => {
  const top = viteProject({ 'package.json': { workspaces: ['*'] } });
  write(top, {
    'apps/node_modules/icons/a.svg': '<svg id="hoisted"/>',
    'apps/node_modules/icons/a.css': 'b { color: blue }',
    'apps/shop/vite.config.mjs': viteConfig("base: '/assets/'"),
  });
  const { assets } = await startApp('express', {
    root: join(top, 'apps/shop/dist'),
    viteDevServer: true,
  });
  expect(assets.inline('node_modules/icons/a.svg')).toContain('hoisted');
  expect(String(await assets.read('node_modules/icons/a.css'))).toBe('b { color: blue }');
});
