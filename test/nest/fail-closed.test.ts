import { once } from 'node:events';
import { createServer } from 'node:http';
import { Controller, ForbiddenException, Global, Module } from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR } from '@nestjs/core';
import { delay, EMPTY, map, merge, mergeMap, of, throwError } from 'rxjs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { AssetsController, AssetsModule } from '../../src/index.js';
import { ADAPTERS, startApp } from '../support/app.js';
import { get } from '../support/client.js';
import { folder } from '../support/files.js';
import { route } from '../support/routes.js';
import { BROWSER, spa } from '../support/sites.js';

const files = () => ({ root: folder({ 'a.js': 'file' }) });
const globally = (provide, useValue) => ({ provide, useValue });
const brief = ({ status, headers }) => [status, headers['cache-control']];

describe.each(ADAPTERS)('on %s', (adapter) => {
  const catchAll = adapter === 'fastify' ? '*' : '{*path}';

  test("a request during another module's onModuleInit gets no file and no page", async () => {
    const { root, script } = spa();
    const paths = [script, '/index.html', '/', '/deep/link'];
    let early: any[] = [];
    let app;

    @Global()
    @Module({})
    class Slow {
      async onModuleInit() {
        const instance = app.getHttpAdapter().getInstance();
        // Fastify answers nothing until it is ready, and then takes no more hooks.
        if (adapter === 'fastify') await instance.ready();
        const server = createServer((...exchange) => app.getHttpServer().emit('request', ...exchange));
        onTestFinished(() => void server.close().closeAllConnections());
        await once(server.listen(0, '127.0.0.1'), 'listening');
        const { port } = server.address() as any;
        early = await Promise.all(paths.map((path) => get(port, path, BROWSER)));
      }
    }
    const starting = startApp(adapter, undefined, {
      imports: [Slow, AssetsModule.forRoot({ root, site: true, isGlobal: false })],
      controllers: [route(catchAll, () => 'app')],
      providers: [globally(APP_GUARD, { canActivate: () => false })],
      setup: (created) => (app = created),
    });
    if (adapter === 'fastify') await expect(starting).rejects.toThrow(/addHook/);
    else expect((await (await starting).get(script)).status).toBe(403);

    expect(brief(early[0])).toEqual([503, 'no-store']);
    for (const { status } of early) expect([403, 503]).toContain(status);
  });

  test.each([
    ['no route', [], 404],
    ['a catch-all', [route(catchAll, () => 'app')], 200],
  ])('Controller({ host }) leaves another host to an app with %s', async (_, controllers, status) => {
    const { root, script } = spa();
    const site = await startApp(
      adapter,
      { root, site: true, decorators: [Controller({ host: 'static.example' })] },
      { controllers },
    );
    expect(await site.get(script, { host: 'static.example' })).toMatchObject({ status: 200, text: 'app 1' });
    for (const path of [script, '/index.html', '/deep/link']) {
      const reply = await site.get(path, { ...BROWSER, host: 'other.example' });
      // Fastify picks one route for a request, so it has no next route for a file.
      expect(reply.status, path).toBeOneOf(adapter === 'fastify' ? [status, 404] : [status]);
      expect(reply.text).not.toMatch(/app 1|release/);
    }
    expect(site.errors).toEqual([]);
  });

  test.each<[string, any]>([
    ['throws', () => throwError(() => new ForbiddenException())],
    ['sets a status', (response) => (response.status(403), of('no'))],
    ['answers', (response) => (response.status(403).send('no'), EMPTY)],
  ])('an interceptor that %s after next.handle() refuses the file', async (_, refuse) => {
    const intercept = (context, next) =>
      next.handle().pipe(
        delay(1),
        mergeMap(() => refuse(context.switchToHttp().getResponse())),
      );
    const site = await startApp(adapter, files(), { providers: [globally(APP_INTERCEPTOR, { intercept })] });
    expect(brief(await site.get('/assets/a.js'))).toEqual([403, 'no-store']);
    expect([site.warnings, site.errors]).toEqual([[], []]);
  });

  test.each<[string, any]>([
    ['ends with no value', (_context, next) => next.handle().pipe(mergeMap(() => EMPTY))],
    [
      'passes over the assets',
      (context, next) => {
        if (context.getClass().prototype instanceof AssetsController) return next.handle();
        return next.handle().pipe(map((data: any) => data.items.length));
      },
    ],
  ])('an interceptor that %s causes no warning', async (_, intercept) => {
    const site = await startApp(adapter, files(), { providers: [globally(APP_INTERCEPTOR, { intercept })] });
    for (let count = 0; count < 2; count++) expect((await site.get('/assets/a.js')).text).toBe('file');
    expect(site.warnings).toEqual([]);
  });

  test("an interceptor's refusal stands when an inner one calls the handler afterwards", async () => {
    let filterRuns;
    const refused = new Promise((resolve) => (filterRuns = resolve));
    let handlerEnds;
    const handled = new Promise((resolve) => (handlerEnds = resolve));
    const outer = (_context, next) =>
      merge(
        next.handle(),
        throwError(() => new ForbiddenException()),
      );
    const inner = async (_context, next) => {
      await refused;
      next.handle().subscribe(handlerEnds);
      return EMPTY;
    };
    const slowFilter = async (_error, host) => {
      filterRuns();
      await handled;
      host.switchToHttp().getResponse().status(403).send('no');
    };
    const site = await startApp(adapter, files(), {
      providers: [globally(APP_FILTER, { catch: slowFilter })],
      setup: (app) => app.useGlobalInterceptors({ intercept: outer }, { intercept: inner }),
    });
    expect(brief(await site.get('/assets/a.js'))).toEqual([403, 'no-store']);
  });
});
