import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { folder, PROJECT, write } from '../../support/files.js';
import { cli, run } from '../../support/programs.js';

const COMMONJS = '"use strict";\nconst core_1 = require("@nestjs/core");\n';
const SERVER = /holds the server's code, such as \S*(main|app\.module)\.[jt]s.*set "root"/;

describe('a root that holds the server', () => {
  test.each(ADAPTERS)('stops startup on %s, in every kind of build', async (adapter) => {
    const root = folder({ 'main.js': COMMONJS, 'index.html': 'page', 'manifest.json': {} });
    const kinds = [{ root }, { root, site: true }, { manifestPath: join(root, 'manifest.json') }];
    for (const options of kinds) {
      for (const more of [{}, { autoReload: true }, { optional: true }])
        await expect(startApp(adapter, { ...options, ...more })).rejects.toThrow(SERVER);
    }
  });

  test.each([
    ['ES modules', { 'main.js': "import { NestFactory } from '@nestjs/core';" }],
    ['a monorepo', { 'apps/api/main.js': COMMONJS }],
    ["webpack's bundle", { 'main.js': '(() => {\nmodule.exports = require("@nestjs/core");\n})()' }],
    ['an entry of another name', { 'app.module.js': 'const _common = require("@nestjs/common");' }],
    ['its source', { 'main.ts': "import { NestFactory } from '@nestjs/core';" }],
  ])('is known by its import of Nest in %s', async (_, files) => {
    await expect(load({ root: folder(files) })).rejects.toThrow(SERVER);
  });

  test('is known by the running script, through a link, with no extension and under pm2', async () => {
    const library = JSON.stringify(pathToFileURL(join(PROJECT, 'dist/esm/index.js')));
    const dir = folder({
      'dist/main.js': `import(${library}).then((lib) => lib.AssetEnvironment.load({ root: 'dist' }));`,
      'container.js': 'require(process.env.pm_exec_path);',
    });
    symlinkSync(join(dir, 'dist'), join(dir, 'current'));
    const env = { ...process.env, pm_exec_path: join(dir, 'dist/main.js') };
    for (const [script, options] of [['dist/main'], ['current/main.js'], ['container.js', { env }]] as any) {
      const { code, stderr } = await run(process.execPath, [script], { cwd: dir, ...options });
      expect([code, stderr], script).toEqual([1, expect.stringMatching(SERVER)]);
    }
  });

  test('may have the build in a folder below, and may give URLs if nothing is published', async () => {
    const root = folder({ 'main.js': COMMONJS, 'client/main.js': 'app' });
    const site = await startApp('express', { root: join(root, 'client') });
    expect((await site.get('/assets/main.js')).text).toBe('app');
    expect((await startApp('express', { root, serve: false })).assets.has('client/main.js')).toBe(true);
    const archive = { store: new DirectoryStore(folder()) };
    await expect(startApp('express', { root, serve: false, archive })).rejects.toThrow(SERVER);
  });

  test('is not a front end that quotes Nest', async () => {
    const sample = `show(\`\nimport { Module } from '@nestjs/common';\`, 'const a = require("@nestjs/core");')`;
    expect((await load({ root: folder({ 'main.js': sample }) })).has('main.js')).toBe(true);
  });

  test('is never served after a reload', async () => {
    const root = folder({ 'a.js': 'a' });
    const site = await startApp('express', { root, autoReload: true });
    write(root, { 'main.js': COMMONJS });
    expect((await site.get('/assets/main.js')).status).toBe(404);
    expect(site.warnings).toEqual([expect.stringMatching(SERVER)]);
  });
});

describe('a root that is a project', () => {
  const FILES = { 'package.json': '{}', 'index.html': 'page', 'src/main.tsx': '', 'db.sqlite': '' };

  test.each([{}, { site: true }, { autoReload: true }])('stops startup with %j', async (options) => {
    const root = folder(FILES);
    await expect(startApp('express', { root, ...options })).rejects.toThrow(
      /is a project and not its build.*Set "root" to the build's folder, such as \S+\/dist,/,
    );
    await expect(load({ root, ...options })).rejects.toThrow(/folder, such as \S+\/dist,/);
  });

  test("starts only once ignore leaves out all of the project's files", async () => {
    const root = folder(FILES);
    await expect(load({ root, ignore: ['package.json'] })).rejects.toThrow(/such as src\/main\.tsx/);
    await expect(load({ root, ignore: ['src'] })).rejects.toThrow(/such as package\.json/);
    const site = await startApp('express', { root, site: true, ignore: ['**', '!index.html'] });
    expect([(await site.get('/')).text, (await site.get('/db.sqlite')).status]).toEqual(['page', 404]);
  });
});

test.each([
  [{ 'main.js': COMMONJS }, /holds the server's code/],
  [{ 'package.json': '{}', 'vite.config.ts': '' }, /is a project and not its build/],
])('the commands neither pass nor publish %j', async (files, message) => {
  const root = folder(files);
  for (const command of [['check'], ['list'], ['archive', 'publish', '--store', folder()]]) {
    const { code, stdout, stderr } = await cli([...command, '--root', root]);
    expect([code, stdout + stderr], command[0]).toEqual([1, expect.stringMatching(message)]);
  }
});
