import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { expect, onTestFinished } from 'vitest';
import { PROJECT } from '../support/files.js';
import { run } from '../support/programs.js';
import { builtRelease, RELEASE, whyMissing } from './builds.js';

/** Where the history lacks the release, the tests skip with a warning, but never in CI. */
function isAvailable(commit) {
  const cause = whyMissing(commit);
  if (cause && process.env.CI) throw new Error(cause);
  if (cause) console.warn(`Skipping the upgrade tests for ${commit}. ${cause}`);
  return !cause;
}

async function releaseIn(dir, name) {
  const library = await import(pathToFileURL(join(dir, 'dist/esm/index.js')).href);
  const main = join(dir, 'dist/esm/cli/main.js');
  return {
    name,
    dir,
    main,
    manifest: JSON.parse(readFileSync(join(dir, 'package.json'), 'utf8')),

    /** Resolves to what the command prints with `--json`. */
    async cli(...args) {
      const { code, stdout, stderr } = await run(process.execPath, [main, ...args, '--json']);
      expect(code, stdout + stderr).toBe(0);
      return JSON.parse(stdout);
    },

    /** A listening app with public files. `before(method, key)` may hold up a call to its store. */
    async start(options, { directory, before = () => {}, ...retention }: any = {}) {
      const real = directory && new library.DirectoryStore(directory);
      const store = Object.fromEntries(
        ['put', 'get', 'list', 'delete'].map((method) => [
          method,
          async (key, ...rest) => {
            await before(method, String(key));
            return real[method](key, ...rest);
          },
        ]),
      );
      class AppModule {}
      const archive = real && { store, ...retention };
      Module({ imports: [library.AssetsModule.forRoot({ ...options, archive, private: false })] })(AppModule);
      const app = await NestFactory.create(AppModule, { logger: ['error', 'warn'], abortOnError: false });
      let closing;
      const close = () => (closing ??= app.close());
      onTestFinished(close);
      await app.listen(0, '127.0.0.1');
      return { port: app.getHttpServer().address().port, assets: app.get(library.AssetEnvironment), close };
    },
  };
}

export const earlier: any = isAvailable(RELEASE) && (await releaseIn(builtRelease(RELEASE), RELEASE));
export const current = await releaseIn(PROJECT, 'this release');
