import type { IncomingMessage, ServerResponse } from 'node:http';
import { RequestMethod } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Serving } from '../../asset-runtime.js';
import { keepUncached } from '../../core/http/write/app-writes.js';
import type { Log } from '../../core/messages/log.js';
import { isWithin } from '../../core/text/url-text.js';
import { ANY_ASSET, AssetsController } from '../assets.controller.js';
import { controllersOf, interceptAdapter, type NestServices, routePathsOf } from '../nest-internals.js';
import type { Middleware, Next } from '../platforms/platform.js';
import {
  compilePattern,
  decodePattern,
  isCatchAll,
  type PathPattern,
  withoutEndSlash,
} from './path-patterns.js';

interface Binding {
  readonly middleware: Middleware;
  /** Takes the request's decoded path and the file's names. Gives `req.params`. */
  match(path: string, names: readonly string[]): object | undefined;
}

const PASSED = Symbol('middleware passed');
const IS_TRACKER = Symbol('is a tracker');
type TrackedRequest = IncomingMessage & { [PASSED]?: Set<Middleware>; params?: object };

/**
 * The adapter runs middleware by the path as a request spells it, and Nest puts the global prefix before that path.
 * This runs what the adapter has so passed over: middleware that is bound to another name of the file, to its path
 * under the prefix, or to `AssetsController`.
 */
export class AssetMiddleware {
  private readonly bindings: Binding[] = [];
  private readonly stops: (() => void)[] = [];
  private serving!: Serving;
  private isCaseSensitive = true;

  /** `main.ts` calls `app.use` before Nest calls us. A testing module has no adapter yet. */
  constructor(adapter: AbstractHttpAdapter | undefined) {
    if (!adapter) return;
    this.isCaseSensitive = adapter.getType() !== 'express';
    const stop = interceptAdapter(adapter, 'use', (original, where, ...rest) => {
      const paths = [where].flat().filter((path) => typeof path === 'string');
      for (const middleware of paths.length > 0 ? (rest.flat() as Middleware[]) : []) {
        if (typeof middleware !== 'function' || middleware.length > 3 || IS_TRACKER in middleware) continue;
        // Beside it and not around it, since it may be a router or a whole app.
        original(
          where,
          Object.assign(
            track(middleware, (_request, _response, next) => next()),
            { [IS_TRACKER]: true },
          ),
        );
        for (const path of paths) this.addOtherSpellings({ path, isPrefix: true }, middleware, true);
      }
      return original(where, ...rest);
    });
    this.stops.push(stop);
  }

  get isEmpty(): boolean {
    return this.bindings.length === 0;
  }

  /** Called before Nest binds the middleware of the app's modules. */
  watch(serving: Serving, nest: NestServices, log: Log | undefined): void {
    this.serving = serving;
    this.isCaseSensitive = nest.adapter.getType() !== 'express';
    const prefix = withoutEndSlash(`/${nest.config.getGlobalPrefix()}`.replace(/\/+/g, '/'));
    let appRoutes: string[] | undefined;
    const stop = interceptAdapter(nest.adapter, 'createMiddlewareFactory', async (original, method) => {
      const bind = (await original(method)) as (path: string, middleware: Middleware) => unknown;
      const routes = (appRoutes ??= appRoutesOf(nest));
      // A path that is given as a plain string has no method, and stands for all below it.
      const isPrefix = !Object.values(RequestMethod).includes(method as RequestMethod);
      return (path: string, middleware: Middleware): unknown => {
        if (path.endsWith(ANY_ASSET)) this.bindings.push({ middleware, match: () => ({}) });
        this.addOtherSpellings(
          // Nest's Fastify adapter matches even a plain string exactly.
          { path, isPrefix: isPrefix && nest.adapter.getType() !== 'fastify' },
          middleware,
          isPrefix || !routes.includes(withoutEndSlash(path)),
        );
        if (prefix !== '' && isWithin(prefix, path.replace(/\$$/, '')))
          this.addUnprefixed({ path: path.slice(prefix.length), isPrefix }, middleware, routes, log);
        return bind(path, track(middleware, middleware));
      };
    });
    this.stops.push(stop);
  }

  stopWatching(): void {
    for (const stop of this.stops) stop();
  }

  run(request: TrackedRequest, response: ServerResponse, done: Next): void {
    this.runNext(request, response, done).catch((error: unknown) =>
      done(error || new Error('Middleware of the app rejected with no error')),
    );
  }

  /** Runs the first middleware that fits the file and has not yet seen the request. */
  private async runNext(request: TrackedRequest, response: ServerResponse, done: Next): Promise<unknown> {
    const { server } = this.serving;
    const wholePathOf = (name: string): string => `${server.paths.routePath}/${name}`.normalize();
    await server.identify(request);
    const resolution = server.resolve(request);
    const path = wholePathOf(resolution.target.path);
    const names = [...new Set(await server.source.namesOf(resolution))].map(wholePathOf);
    for (const binding of this.bindings) {
      const { middleware } = binding;
      const params = !request[PASSED]?.has(middleware) && binding.match(path, names);
      if (!params) continue;
      request.params = params;
      // A refusal must not be cached under the file's URL.
      const allowCaching = keepUncached(response, 0);
      const next: Next = (error) => {
        if (error) return done(error);
        allowCaching();
        // The search starts from the top again, since the middleware may have changed the URL.
        this.run(request, response, done);
      };
      return track(middleware, middleware)(request, response, next);
    }
    return done();
  }

  /** `byAnyName` is false for the app's own routes: middleware for its `GET /about` should not run for the file `about.html`. */
  private addOtherSpellings(pattern: PathPattern, middleware: Middleware, byAnyName: boolean): void {
    const decoded = compilePattern(decodePattern(pattern), this.isCaseSensitive);
    this.bindings.push({ middleware, match: (path, names) => decoded(path, ...(byAnyName ? names : [])) });
  }

  /** Under the prefix, `/users` may be meant for the API alone, though a site at `/` has a page there too. */
  private addUnprefixed(
    pattern: PathPattern,
    middleware: Middleware,
    appRoutes: readonly string[],
    log: Log | undefined,
  ): void {
    const isAppRoute = !pattern.isPrefix && appRoutes.includes(withoutEndSlash(pattern.path));
    const isForFiles = this.serving.server.paths.routePath === '' && !isCatchAll(pattern);
    const top = topName(pattern.path);
    if (isForFiles && appRoutes.some((route) => topName(route) === top)) {
      if (!isAppRoute && this.serving.site?.files.mayHaveTopName(top))
        log?.warn(
          `Middleware for "${pattern.path}" runs under the global prefix, where your routes are, and not on the site's /${top}. ` +
            `To cover that too, add app.use('/${top}', ...). If it is for the routes alone, bind it by their controller.`,
        );
    } else if (!isAppRoute || pattern.path.includes('*') || isCatchAll(pattern)) {
      const decoded = compilePattern(decodePattern(pattern), this.isCaseSensitive);
      this.bindings.push({
        middleware,
        match: (path, names) => decoded(...(isForFiles ? [] : [path]), ...names),
      });
    }
  }
}

/** Notes that a request has met `middleware`, and runs `step`. */
function track(middleware: Middleware, step: Middleware): Middleware {
  return (request: TrackedRequest, response, next) => {
    (request[PASSED] ??= new Set()).add(middleware);
    return step(request, response, next);
  };
}

function appRoutesOf(nest: NestServices): string[] {
  return controllersOf(nest.modules)
    .filter((controller) => !(controller.prototype instanceof AssetsController))
    .flatMap((controller) => routePathsOf(controller, nest).map(withoutEndSlash));
}

function topName(path: string): string {
  return path.split('/')[1] ?? '';
}
