import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { onTestFinished, vi } from 'vitest';
import { AssetEnvironment, AssetsModule } from '../../src/index.js';
import { get, open } from './client.js';
import { PROJECT } from './files.js';

const [major, minor] = JSON.parse(
  readFileSync(join(PROJECT, 'node_modules/@nestjs/core/package.json'), 'utf8'),
)
  .version.split('.')
  .map(Number);

/** CI runs the suites on several versions of Nest. */
export const nestSince = (wantedMajor, wantedMinor = 0) =>
  major > wantedMajor || (major === wantedMajor && minor >= wantedMinor);

const NodeAdapter = nestSince(12, 3) ? (await import('@nestjs/platform-node')).NodeAdapter : undefined;

export const ADAPTERS = ['express', 'fastify', ...(NodeAdapter ? ['node'] : [])];

export function adapterFor(name) {
  if (name === 'fastify') return new FastifyAdapter({ forceCloseConnections: true });
  return name === 'node' ? new NodeAdapter!() : new ExpressAdapter();
}

/** Starts a Nest app on loopback. `options` are for `forRoot`; without them, `imports` bring the module. */
export async function startApp(
  adapter,
  options,
  { imports = [], setup, configure, port: wantedPort = 0, appOptions, http, ...metadata }: any = {},
) {
  @Module({ imports: [...(options ? [AssetsModule.forRoot(options)] : []), ...imports], ...metadata })
  class AppModule {
    configure(consumer) {
      configure?.(consumer);
    }
  }
  const warnings: string[] = [];
  const errors: string[] = [];
  const logger = {
    log() {},
    warn: (text) => warnings.push(String(text)),
    error: (text) => errors.push(String(text)),
  };
  const app: any = await NestFactory.create(AppModule, http ?? adapterFor(adapter), {
    ...appOptions,
    logger,
    abortOnError: false,
    forceCloseConnections: true,
  });
  let closing;
  const close = () => (closing ??= app.close());
  onTestFinished(close);
  await setup?.(app);
  await app.listen(wantedPort, '127.0.0.1');
  const { port } = app.getHttpServer().address();
  return {
    app,
    port,
    warnings,
    errors,
    close,
    origin: `http://127.0.0.1:${port}`,
    get assets(): AssetEnvironment {
      return app.get(AssetEnvironment);
    },
    get: (path, headers?, method?) => get(port, path, headers, method),
    open: (path, headers?) => open(port, path, headers),
  };
}

export async function load(options) {
  const assets = await AssetEnvironment.load(options);
  onTestFinished(() => assets.close());
  return assets;
}

/** Collects what an environment with no app warns of. */
export function captureWarnings() {
  const warnings: string[] = [];
  const spy = vi.spyOn(console, 'warn').mockImplementation((text) => void warnings.push(text));
  onTestFinished(() => spy.mockRestore());
  return warnings;
}
