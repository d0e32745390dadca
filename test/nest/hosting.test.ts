import { join } from 'node:path';
import serverlessExpress from '@codegenie/serverless-express';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { build } from 'esbuild';
import serverless from 'serverless-http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AssetsModule } from '../../src/index.js';
import { adapterFor, ADAPTERS } from '../support/app.js';
import { IMMUTABLE } from '../support/client.js';
import { digest, folder, PROJECT } from '../support/files.js';
import { startNode, stop } from '../support/programs.js';

const FILES = { 'a.js': 'small', 'large.js': '0123456789'.repeat(100_000) };

async function initApp(adapter) {
  @Module({ imports: [AssetsModule.forRoot({ root: folder(FILES), cacheSize: 0 })] })
  class App {}
  const app: any = await NestFactory.create(App, adapterFor(adapter), { logger: false });
  onTestFinished(() => app.close());
  if (adapter === 'express') app.disable('x-powered-by');
  await app.init();
  const instance = app.getHttpAdapter().getInstance();
  await instance.ready?.();
  return { app, instance };
}

const eventFor = (rawPath) => ({
  version: '2.0',
  rawPath,
  rawQueryString: '',
  headers: { host: 'app.test' },
  requestContext: { http: { method: 'GET', path: rawPath, sourceIp: '127.0.0.1' } },
});

describe.each(ADAPTERS)('on %s', (adapter) => {
  const listenerOf = (instance) => (adapter === 'fastify' ? instance.routing : instance);

  test.each([
    ['serverless-http', (instance) => serverless(listenerOf(instance))],
    ['@codegenie/serverless-express', (instance) => serverlessExpress({ app: listenerOf(instance) })],
  ])('behind %s, a small and a streamed file have their headers and bytes', async (_, wrap: any) => {
    const handler = wrap((await initApp(adapter)).instance);
    for (const [name, content] of Object.entries(FILES)) {
      const { statusCode, headers, body } = await handler(
        eventFor(`/assets/${name.replace('.js', `.${digest(content, 8)}.js`)}`),
        {},
      );
      expect([statusCode, body === content]).toEqual([200, true]);
      expect(headers).toMatchObject({
        'cache-control': IMMUTABLE,
        'content-type': 'text/javascript; charset=utf-8',
        etag: `"${digest(content)}"`,
      });
    }
  });

  if (adapter !== 'express')
    test('inject() gets a streamed file', async () => {
      const { headers, body } = await (await initApp(adapter)).app.inject({ url: '/assets/large.js' });
      expect([headers['cache-control'], body === FILES['large.js']]).toEqual(['private, no-cache', true]);
    });
});

test('in an app that is bundled and minified, a static page is rewritten behind compression', async () => {
  const page = `<link href="/assets/a.css">${' padding'.repeat(300)}`;
  const dir = folder({ 'public/a.css': 'x', 'pages/index.html': page });
  const contents = `
    import 'reflect-metadata';
    import { Module } from '@nestjs/common';
    import { NestFactory } from '@nestjs/core';
    import { ExpressAdapter } from '@nestjs/platform-express';
    import compression from 'compression';
    import { AssetsModule } from 'nestjs-assets';
    class App {}
    Module({ imports: [AssetsModule.forRoot({ root: 'public', rewriteHtml: true })] })(App);
    const app = await NestFactory.create(App, new ExpressAdapter(), { logger: ['error'] });
    await app.use(compression()).useStaticAssets('pages').listen(0, '127.0.0.1');
    console.log(await app.getUrl());`;
  await build({
    stdin: { contents, resolveDir: PROJECT },
    outfile: join(dir, 'main.mjs'),
    bundle: true,
    minify: true,
    platform: 'node',
    format: 'esm',
    external: ['@nestjs/microservices', '@nestjs/websockets', 'class-validator', 'class-transformer'],
    banner: {
      js: "import { createRequire as requireAt } from 'node:module'; const require = requireAt(import.meta.url);",
    },
    logLevel: 'error',
  });
  const { child, started } = startNode(['main.mjs'], /http:\S+/, { cwd: dir });
  onTestFinished(() => stop(child));
  const response = await fetch((await started)[0]);
  expect(response.headers.get('content-encoding')).not.toBeNull();
  expect(await response.text()).toBe(page.replace('a.css', `a.${digest('x', 8)}.css`));
});
