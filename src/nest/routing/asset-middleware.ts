import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Serving } from '../../asset-runtime.js';
import type { Catalog } from '../../core/build/catalog.js';
import type { Resolution } from '../../core/http/source.js';
import { keepUncached } from '../../core/http/write/app-writes.js';
import { withComposedAccents } from '../../core/text/url-text.js';
import { pageForRoute } from '../../features/site/page-table.js';
import type { NestServices } from '../nest-internals.js';
import type { Next } from '../platforms/platform.js';
import { isHashedFile } from './hashed-file.js';
import { hasSeen, MiddlewareBindings, type RequestedFile, track } from './middleware-bindings.js';
import { withoutRoutes } from './without-routes.js';

type RoutedRequest = IncomingMessage & { params?: object };

/**
 * Runs the app's middleware that is meant for a file, but that the adapter has passed over. The adapter goes by the
 * path as the request spells it, so it misses middleware for `about.html` when the request is for `/about`. It also
 * misses middleware that Nest has put under the global prefix, and middleware that is bound to `AssetsController`.
 */
export class AssetMiddleware {
  readonly bindings: MiddlewareBindings;
  private serving!: Serving;
  private catalog!: Catalog;

  constructor(adapter: AbstractHttpAdapter | undefined) {
    this.bindings = new MiddlewareBindings(adapter);
  }

  get isEmpty(): boolean {
    return this.bindings.all.length === 0;
  }

  /** Called before Nest binds the middleware of the app's modules. */
  watch(serving: Serving, catalog: Catalog, nest: NestServices, onlyAsBound: boolean): void {
    this.serving = serving;
    this.catalog = catalog;
    this.bindings.watchModules(serving.server.paths.routePath, nest, onlyAsBound);
  }

  /** If middleware answers the request, `done` is never called. */
  run(request: RoutedRequest, response: ServerResponse, done: Next, isSentByApp: boolean = false): void {
    this.runNext(request, response, done, isSentByApp).catch((error: unknown) =>
      done(error || new Error('Middleware of the app rejected with no error. Have it throw an Error.')),
    );
  }

  /**
   * Runs the middleware that the page of a `@RenderPage()` route would meet if the app did not have the route. If
   * middleware answers the request, the promise never settles.
   */
  async runForRenderedPage(request: RoutedRequest, response: ServerResponse): Promise<void> {
    if (this.isEmpty || this.serving.server.resolve(request).kind === 'not-ours') return;
    const { params } = request;
    const error = await new Promise((resolve) => this.run(request, response, resolve, true));
    request.params = params;
    if (error) throw error as Error;
  }

  /** Runs the first middleware that is meant for the file and has not yet seen the request. */
  private async runNext(
    request: RoutedRequest,
    response: ServerResponse,
    done: Next,
    isSentByApp: boolean,
  ): Promise<unknown> {
    const { server } = this.serving;
    // A route with `@RenderPage()` is the app's own, so `assetOf` must not name a file for it.
    if (!isSentByApp) await server.identify(request);
    const resolution = server.resolve(request);
    const file = await this.describe(
      isSentByApp ? this.withRenderedPage(resolution, request) : resolution,
      isSentByApp,
    );
    for (const { middleware, match } of this.bindings.all) {
      const params = !hasSeen(middleware, request) && match(file);
      if (!params) continue;
      request.params = params;
      // A refusal must not be cached under the file's URL.
      const allowCaching = keepUncached(response, 0);
      const next: Next = (error) => {
        if (error) return done(error);
        allowCaching();
        // The search starts from the top again, since the middleware may have changed the URL.
        this.run(request, response, done, isSentByApp);
      };
      return track(middleware, withoutRoutes(middleware))(request, response, next);
    }
    return done();
  }

  private async describe(resolution: Resolution, isSentByApp: boolean): Promise<RequestedFile> {
    const { paths, source } = this.serving.server;
    const { kind, target, page } = resolution;
    const wholePathOf = (name: string): string => withComposedAccents(`${paths.routePath}/${name}`);
    return {
      path: wholePathOf(target.path),
      names: [...new Set(await source.namesOf(resolution))].map(wholePathOf),
      isDynamicPage: page !== undefined && `/${page.path}`.includes('/['),
      hasPlainName:
        page !== undefined || (kind === 'file' && !isHashedFile(this.catalog.current(), target.path)),
      isSentByApp,
    };
  }

  /** A route sends a page also where the site would redirect, as from `/staff` to `/staff/`, and whatever the client accepts. */
  private withRenderedPage(resolution: Resolution, { url }: IncomingMessage): Resolution {
    const { server, site } = this.serving;
    const pages = site?.files.pages();
    const path = pages && pageForRoute(pages, url, server.paths.routePath)?.path;
    if (path === undefined) return resolution;
    const isOwn = bareNameOf(path) === bareNameOf(resolution.target.path);
    return { ...resolution, page: { role: isOwn ? 'own' : 'fallback', path } };
  }
}

/** Gives `staff` for `staff/`, `staff.html` and `staff/index.html`. */
function bareNameOf(path: string): string {
  return path.replace(/(?:^|\/)index\.html$|\.html$|\/$/, '');
}
