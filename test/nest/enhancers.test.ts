import { setImmediate as nextTurn } from 'node:timers/promises';
import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import {
  Catch,
  ForbiddenException,
  Header,
  Inject,
  Injectable,
  NotFoundException,
  Scope,
  UnauthorizedException,
  UseFilters,
  UseGuards,
} from '@nestjs/common';
import { APP_FILTER, APP_GUARD, APP_INTERCEPTOR, Reflector, REQUEST } from '@nestjs/core';
import { SkipThrottle, ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import { delay, finalize, map, mergeMap, NEVER, repeat, tap } from 'rxjs';
import { describe, expect, test } from 'vitest';
import { AssetsController } from '../../src/index.js';
import { ADAPTERS, nestSince, startApp } from '../support/app.js';
import { IMMUTABLE } from '../support/client.js';
import { folder } from '../support/files.js';

const LARGE = 'x'.repeat(10_000_000);
const files = () => ({ root: folder({ 'a.js': 'small', 'large.js': LARGE }) });
const responseOf = (context) => context.switchToHttp().getResponse();
const globally = (provide, useValue) => ({ provide, useValue });
const after = (operator) => (context, next) => next.handle().pipe(operator(responseOf(context)));

describe.each(ADAPTERS)('on %s', (adapter) => {
  let unfinishedInterceptors = 0;

  async function expectWholeFiles(extras) {
    const site = await startApp(adapter, files(), extras);
    for (const [name, content] of [
      ['a.js', 'small'],
      ['a.js', 'small'],
      ['large.js', LARGE],
      ['large.js', LARGE],
    ]) {
      const { status, headers, text } = await site.get(site.assets.url(name));
      expect([status, headers['cache-control'], text === content]).toEqual([200, IMMUTABLE, true]);
    }
    await expect.poll(() => unfinishedInterceptors).toBe(0);
    await nextTurn();
    expect(site.errors).toEqual([]);
  }

  test.each(
    Object.entries({
      'sets a header afterwards': after((response) => tap(() => response.header('X-Time', '1'))),
      'sets a header much later': after((response) => (result) => {
        unfinishedInterceptors++;
        return result.pipe(
          delay(10),
          tap(() => response.header('X-Time', '1')),
          finalize(() => unfinishedInterceptors--),
        );
      }),
      'sends its own reply': after((response) => map((data) => void response.status(201).send({ data }))),
      'sends its own reply and never ends': after((response) =>
        mergeMap((data) => (response.send({ data }), NEVER)),
      ),
      'calls the handler twice': after(() => repeat(2)),
      'reads the route': (context, next) => {
        const request = context.switchToHttp().getRequest();
        expect((request.route?.path ?? request.routeOptions.url).startsWith('/assets/')).toBe(true);
        return next.handle();
      },
    }),
  )('an interceptor that %s leaves the reply whole, and no error', async (_, intercept) => {
    const caught: unknown[] = [];
    await expectWholeFiles({
      providers: [
        globally(APP_INTERCEPTOR, { intercept }),
        globally(APP_FILTER, { catch: (error) => caught.push(error) }),
      ],
    });
    expect(caught).toEqual([]);
  });

  test("an outer interceptor sees no error from an inner one's late header", async () => {
    const seen: string[] = [];
    const logs = after(() => tap({ next: () => seen.push('done'), error: () => seen.push('error') }));
    const times = after((response) => tap(() => response.header('X-Time', '1')));
    await expectWholeFiles({
      setup: (app) => app.useGlobalInterceptors({ intercept: logs }, { intercept: times }),
    });
    expect(seen).toEqual(['done', 'done', 'done', 'done']);
  });

  test('CacheInterceptor around an envelope gives the file each time', () =>
    expectWholeFiles({
      imports: [CacheModule.register()],
      providers: [
        { provide: APP_INTERCEPTOR, useClass: CacheInterceptor },
        globally(APP_INTERCEPTOR, { intercept: after(() => map((data) => ({ data }))) }),
      ],
    }));

  test.each([
    [APP_GUARD, new NotFoundException(), 404, 0],
    [APP_GUARD, new Error('no database'), 500, 1],
    [APP_INTERCEPTOR, new UnauthorizedException(), 401, 0],
  ])('a refusal by %s with %s cannot be cached', async (token, error, status, logged) => {
    const refuse = () => Promise.reject(error);
    const site = await startApp(adapter, files(), {
      providers: [globally(token, { canActivate: refuse, intercept: refuse })],
    });
    expect(await site.get('/assets/a.js')).toMatchObject({
      status,
      headers: { 'cache-control': 'no-store' },
    });
    expect(site.errors).toHaveLength(logged);
  });

  test("a refusal goes to the route's own filter first, however late that answers", async () => {
    @Catch(ForbiddenException)
    class ToLogin {
      catch = (_error, host) => void setTimeout(() => responseOf(host).status(401).send('log in'), 10);
    }
    const site = await startApp(
      adapter,
      { ...files(), decorators: [UseGuards({ canActivate: () => false }), UseFilters(ToLogin)] },
      {
        providers: [globally(APP_FILTER, { catch: (_error, host) => responseOf(host).status(418).send('') })],
      },
    );
    expect(await site.get('/assets/a.js')).toMatchObject({ status: 401, text: 'log in' });
  });

  test.each([
    ['global', Scope.REQUEST],
    ['own', Scope.REQUEST],
    // Nest 11.0 and 12.0 construct no transient guard, for any route.
    ...(nestSince(12, 1) || (nestSince(11, 1) && !nestSince(12)) ? [['own', Scope.TRANSIENT]] : []),
  ])('a %s guard of scope %i applies', async (where, scope) => {
    @Injectable({ scope })
    class Guard {
      constructor(@(scope === Scope.REQUEST ? Inject(REQUEST) : Inject(Reflector)) readonly injected) {}
      canActivate = (context) =>
        (this.injected.headers ?? context.switchToHttp().getRequest().headers)['x-key'] === 'yes';
    }
    const site = await (where === 'own'
      ? startApp(adapter, { ...files(), decorators: [UseGuards(Guard)] })
      : startApp(adapter, files(), { providers: [{ provide: APP_GUARD, useClass: Guard }] }));
    const statusWith = async (key) => (await site.get('/assets/a.js', { 'x-key': key })).status;
    expect([await statusWith('no'), await statusWith('yes'), await statusWith('no')]).toEqual([
      403, 200, 403,
    ]);
  });

  test('decorators for a class and for a method are applied', async () => {
    const Tagged = (target) => void Reflect.defineMetadata('tag', 'set', target);
    const Replaced = (target) =>
      class extends target {
        static replaced = true;
      };
    const seen: unknown[] = [];
    const guard = {
      canActivate(context) {
        const type = context.getClass();
        return (
          seen.push(
            Reflect.getMetadata('tag', type),
            type.replaced,
            type.prototype instanceof AssetsController,
          ) > 0
        );
      },
    };
    const Guarded = (target) => void UseGuards(guard)(target);
    const site = await startApp(adapter, {
      ...files(),
      decorators: [Tagged, Replaced, Guarded, Header('X-Own', '1')],
    });
    expect((await site.get('/assets/a.js')).headers).toMatchObject({
      'x-own': '1',
      'cache-control': 'private, no-cache',
    });
    expect(seen).toEqual(['set', true, true]);
  });

  test.each([
    [[], 429],
    [[SkipThrottle()], 200],
  ])(
    "under a global ThrottlerGuard, with decorators %j, a page's eleventh asset gets %i",
    async (decorators, status) => {
      const site = await startApp(
        adapter,
        { ...files(), decorators },
        {
          imports: [ThrottlerModule.forRoot([{ ttl: 60_000, limit: 10 }])],
          providers: [{ provide: APP_GUARD, useClass: ThrottlerGuard }],
        },
      );
      for (let asset = 0; asset < 10; asset++) await site.get('/assets/a.js');
      expect((await site.get('/assets/a.js')).status).toBe(status);
    },
  );
});
