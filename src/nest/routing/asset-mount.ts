import type { Server } from 'node:http';
import type { AssetRuntime } from '../../asset-runtime.js';
import type { HeaderSource } from '../../features/site/inline-scripts.js';
import { needsLength, type Request } from '../../core/http/reply.js';
import { segmentsOf } from '../../core/http/request.js';
import type { Resolver } from '../../core/http/resolve/resolver.js';
import { ignoreLaterWrites, keepUncached } from '../../core/http/write/shared-response.js';
import { andThen } from '../../core/tasks/concurrency.js';
import { type AssetResponse, type AssetRoute, DELIVERY } from '../assets.controller.js';
import type { NestServices } from '../nest-internals.js';
import { type MarkedResponse, SENDS_ASSET } from '../platforms/page-rewriting.js';
import type { Mount, Next, Platform } from '../platforms/platform.js';
import type { AssetMiddleware } from './asset-middleware.js';
import { type AssetHandler, handlerOf } from './route-handler.js';

/** One registration's place in the app. A request that it is given passes middleware, Nest's handler, and `send`. */
export class AssetMount implements Mount {
  readonly resolver: Resolver;
  readonly routePath: string;
  /** The start of each URL under the global prefix, where a site has no file there. */
  appsPrefix?: string;
  /** None where it would have nothing to run. */
  private handler?: AssetHandler;

  constructor(
    private readonly runtime: AssetRuntime,
    readonly route: AssetRoute,
    private readonly middleware: AssetMiddleware,
    private readonly platform: Platform,
    private readonly nest: NestServices,
    /** Whether any registration has `rewriteHtml`. */
    private readonly appRewritesPages: boolean,
  ) {
    this.resolver = (runtime.sources ?? runtime.server).resolver;
    this.routePath = runtime.settings.routePath;
    // In development, any name may yet be the site's.
    middleware.watch(
      this.resolver,
      nest,
      runtime.sources || runtime.settings.autoReload ? undefined : runtime.log,
    );
  }

  /** Called once Nest has fixed the middleware and the guards of the app's routes. */
  start(): void {
    const { resolver, runtime, nest } = this;
    const prefix = nest.config.getGlobalPrefix().split('/').filter(Boolean);
    resolver.leaveToApp(prefix);
    if (runtime.settings.site && this.routePath === '' && prefix[0] && !resolver.mayHaveTopName(prefix[0]))
      this.appsPrefix = `/${prefix.join('/')}/`;
    this.middleware.stopWatching();
    this.handler = handlerOf(this.route, nest);
    if (runtime.settings.bypassFramework && !runtime.sources)
      runtime.server.answerAheadOf(nest.adapter.getHttpServer() as Server);
  }

  serve(request: object, response: unknown, next: Next): void {
    const { platform, middleware } = this;
    if (middleware.isEmpty) return this.handle(request, response, next);
    middleware.run(platform.nodeRequest(request), platform.nodeResponse(response), (error) =>
      error ? next(error) : this.handle(request, response, next),
    );
  }

  private handle(request: object, response: unknown, next: Next): void {
    const { platform, handler } = this;
    if (!handler) return void this.send(request, response)?.catch(next);

    const nodeResponse = platform.nodeResponse(response);
    const allowCaching = keepUncached(nodeResponse, 0);
    const { target } = this.resolver.resolve(platform.nodeRequest(request));
    platform.setParams(request, this.routePath, segmentsOf(target));
    const delivery = {
      isStarted: false,
      start: (): void | Promise<void> => {
        if (delivery.isStarted || nodeResponse.headersSent) return;
        delivery.isStarted = true;
        allowCaching();
        const sending = this.send(request, response);
        return handler.mayWriteLater ? andThen(sending, () => ignoreLaterWrites(nodeResponse)) : sending;
      },
    };
    (response as AssetResponse)[DELIVERY] = delivery;
    handler.run(request, response, next).catch(next);
  }

  private send(request: object, response: unknown): void | Promise<void> {
    const { platform, runtime } = this;
    const nodeRequest = platform.nodeRequest(request);
    const resolution = this.resolver.resolve(nodeRequest);
    // Only where it is read: Express gives each response a shape of its own, so a new property is costly.
    if (this.appRewritesPages) (platform.nodeResponse(response) as MarkedResponse)[SENDS_ASSET] = true;
    if (runtime.sources)
      return runtime.sources.serve(nodeRequest, platform.takeOver(response), resolution, request);
    if (needsLength(nodeRequest) && platform.compresses(response))
      (nodeRequest as Request).compressForApp = true;
    const { server } = runtime;
    return andThen(
      server.respond(nodeRequest, resolution, { request, response: response as HeaderSource }),
      (reply) => platform.send(request, response, reply, server.log),
    );
  }
}
