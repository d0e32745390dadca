import type { IncomingMessage } from 'node:http';
import { RequestMethod } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { notesOf } from '../../core/http/request-notes.js';
import { isWithin, withoutEndSlashes } from '../../core/text/url-text.js';
import { ANY_ASSET, AssetsController } from '../assets.controller.js';
import {
  controllersOf,
  interceptAdapter,
  type NestServices,
  type RouteInfo,
  routesOf,
} from '../nest-internals.js';
import type { Middleware } from '../platforms/platform.js';
import { compilePattern, firstSegmentOf, isCatchAll, type PathPattern } from './path-patterns.js';

/** What a request asks for. All paths are decoded, and start at the server's root. */
export interface RequestedFile {
  /** The path in the URL, such as `/about`. */
  readonly path: string;
  /** The paths by which the app may know the file, such as `/about.html` and `/about`. */
  readonly names: readonly string[];
  /** Whether the file is a page for many paths, as `post/[id].html` is. */
  readonly isDynamicPage: boolean;
  /** Whether it is a page, or a file of the running build with no hash in its name. */
  readonly hasPlainName: boolean;
  /** Whether one of the app's routes sends the file, with `@RenderPage()`. */
  readonly isSentByApp: boolean;
}

/** Gives `req.params` if the middleware is to run for the file. */
type FileMatcher = (file: RequestedFile) => object | undefined;

export interface Binding {
  readonly middleware: Middleware;
  readonly match: FileMatcher;
}

/** A path that a module has given to `forRoutes()`. */
interface ModulePattern extends PathPattern {
  readonly method: RequestMethod;
}

const IS_TRACKER = Symbol('is a tracker');
type MiddlewareNotes = { seenBy: Set<Middleware> };

/** Watches the app bind its middleware at startup, and keeps a list of which middleware is meant for which files. */
export class MiddlewareBindings {
  readonly all: Binding[] = [];
  private readonly stops: (() => void)[] = [];
  /** On Express and Fastify, middleware for `admin` also runs for `/Admin`. */
  private isCaseSensitive = true;
  private appRoutes?: RouteInfo[];

  /** Watches `app.use()`, which `main.ts` calls before Nest calls us. A testing module has no adapter yet. */
  constructor(adapter: AbstractHttpAdapter | undefined) {
    if (!adapter) return;
    this.isCaseSensitive = adapter.getType() === 'node';
    const stop = interceptAdapter(adapter, 'use', (original, where, ...rest) => {
      const paths = [where].flat().filter((path) => typeof path === 'string');
      for (const middleware of paths.length > 0 ? (rest.flat() as Middleware[]) : []) {
        if (typeof middleware !== 'function' || middleware.length > 3 || IS_TRACKER in middleware) continue;
        // The tracker stands before the middleware and does not wrap it, since it may be a router or a whole app.
        const tracker = track(middleware, (_request, _response, next) => next());
        original(where, Object.assign(tracker, { [IS_TRACKER]: true }));
        for (const path of paths)
          this.all.push({ middleware, match: this.byPathOrName({ path, isPrefix: true }) });
      }
      return original(where, ...rest);
    });
    this.stops.push(stop);
  }

  /**
   * Watches `forRoutes()`. It must be called before Nest binds the middleware of the app's modules. With `onlyAsBound`,
   * middleware is for a file only if Nest itself would run it for one of the file's URLs.
   */
  watchModules(routePath: string, nest: NestServices, onlyAsBound: boolean): void {
    const { adapter, config } = nest;
    this.isCaseSensitive = adapter.getType() === 'node';
    const prefix = withoutEndSlashes(`/${config.getGlobalPrefix()}`.replace(/\/+/g, '/'));
    const stop = interceptAdapter(adapter, 'createMiddlewareFactory', async (original, given) => {
      const bind = (await original(given)) as (path: string, middleware: Middleware) => unknown;
      const method = given as RequestMethod;
      // A path that is given as a plain string has no method, and stands for all paths below it.
      const isPrefix = !Object.values(RequestMethod).includes(method);
      this.appRoutes ??= appRoutesOf(nest);

      return (path: string, middleware: Middleware): unknown => {
        const add = (match: FileMatcher | undefined): void => {
          if (match) this.all.push({ middleware, match });
        };
        if (path.endsWith(ANY_ASSET)) add((file) => (file.isSentByApp ? undefined : {}));
        // Nest's Fastify adapter matches even a plain string exactly.
        add(this.matcherAsBound({ path, method, isPrefix: isPrefix && adapter.getType() !== 'fastify' }));
        if (!onlyAsBound && prefix !== '' && isWithin(prefix, path.replace(/\$$/, '')))
          add(this.matcherWithoutPrefix({ path: path.slice(prefix.length), method, isPrefix }, routePath));
        return bind(path, track(middleware, middleware));
      };
    });
    this.stops.push(stop);
  }

  stopWatching(): void {
    for (const stop of this.stops) stop();
  }

  /** Middleware for the app's `GET /about` route should not run for the file `about.html`. */
  private matcherAsBound(pattern: ModulePattern): FileMatcher {
    return this.isAppRoute(pattern) ? this.byPath(pattern) : this.byPathOrName(pattern);
  }

  /** Nest has bound the middleware for `admin` to `/api/admin`. This decides whether it is also for the file at `/admin`. */
  private matcherWithoutPrefix(pattern: ModulePattern, routePath: string): FileMatcher | undefined {
    if (isCatchAll(pattern)) return this.byPathOrName(pattern);
    const isAppRoute = this.isAppRoute(pattern);
    const isRouteAlone = isAppRoute && !pattern.path.includes('*');
    if (routePath !== '') return isRouteAlone ? undefined : this.byPathOrName(pattern);

    if (isAppRoute) return undefined;

    const match = this.byName(pattern);
    const top = firstSegmentOf(pattern.path);
    if (!this.appRoutes?.some((route) => firstSegmentOf(route.path) === top)) return match;
    // Beside a route `assets/:id`, `assets` may mean the API alone, and must not blank the site.
    return (file) => (file.hasPlainName ? match(file) : undefined);
  }

  /** `forRoutes(SomeController)` binds middleware to the path and the method of each of the controller's routes. */
  private isAppRoute({ path, method }: ModulePattern): boolean {
    return this.appRoutes!.some((route) => route.method === method && route.path === withoutEndSlashes(path));
  }

  private byPath(pattern: PathPattern): FileMatcher {
    const match = compilePattern(pattern, this.isCaseSensitive);
    return ({ path }) => match(path);
  }

  private byPathOrName(pattern: PathPattern): FileMatcher {
    const match = compilePattern(pattern, this.isCaseSensitive);
    return ({ path, names }) => match(path, ...names);
  }

  /** `/post/7` counts as a name of `post/[id].html`, but a deep link is no name of a single-page app's page. */
  private byName(pattern: PathPattern): FileMatcher {
    const match = compilePattern(pattern, this.isCaseSensitive);
    return ({ path, names, isDynamicPage }) => (isDynamicPage ? match(path, ...names) : match(...names));
  }
}

export function hasSeen(middleware: Middleware, request: IncomingMessage): boolean {
  return notesOf<MiddlewareNotes>(request).seenBy?.has(middleware) ?? false;
}

/** Gives middleware that notes that `middleware` has seen the request, and then runs `step`. */
export function track(middleware: Middleware, step: Middleware): Middleware {
  return (request, response, next) => {
    (notesOf<MiddlewareNotes>(request).seenBy ??= new Set()).add(middleware);
    return step(request, response, next);
  };
}

function appRoutesOf(nest: NestServices): RouteInfo[] {
  return controllersOf(nest.modules)
    .filter((controller) => !(controller.prototype instanceof AssetsController))
    .flatMap((controller) => routesOf(controller, nest))
    .map(({ path, method }) => ({ path: withoutEndSlashes(path), method }));
}
