import type { IncomingMessage, Server } from 'node:http';
import type { AssetRuntime } from '../../asset-runtime.js';
import { type AssetServer, UNAVAILABLE } from '../../core/http/asset-server.js';
import { ALREADY_SENT, type HeaderSource } from '../../core/http/reply.js';
import { needsLength, type Request, segmentsOf } from '../../core/http/request.js';
import { markRequest } from '../../core/http/served-asset.js';
import { ignoreLaterWrites, keepUncached } from '../../core/http/write/app-writes.js';
import { isRenderedPerRequest } from '../../features/site/page-composer.js';
import type { SiteSource } from '../../features/site/site-source.js';
import { type AssetEndpoint, handOver, type Handover } from '../assets.controller.js';
import { type NestServices, withoutGlobalEnhancers } from '../nest-internals.js';
import { type MarkedResponse, SENDS_ASSET } from '../../features/rewrite-html/page-rewriting.js';
import type { Mount, Next, Platform } from '../platforms/platform.js';
import type { AssetMiddleware } from './asset-middleware.js';
import { answerAheadOfApp } from './bypass.js';
import { type GuardCheck, guardsOf } from './guards-alone.js';
import { isHashedFile } from './hashed-file.js';
import { type AssetHandler, handlerOf } from './route-handler.js';

/**
 * One registration's place in the app. A request that it takes goes through the methods below in their order: `serve`
 * runs middleware, `runGuards` calls Nest, whose controller calls `sendAfterGuards`, and `send` writes the reply.
 */
export class AssetMount implements Mount {
  readonly server: AssetServer;
  readonly site?: SiteSource;
  readonly routePath: string;
  /** The app's global prefix, as in `/api/`, where this is a site at `/` that has no file under it. */
  appsPrefix?: string;
  /** Nest's handler for the controller. `start` makes it. */
  private handler!: AssetHandler;
  /** Whether the app has middleware, a guard or a function for pages that sees a request before it is answered. */
  private runsAppCode = true;
  private isStarted = false;
  /** Made when a `@RenderPage()` route first needs it. */
  private guards?: GuardCheck;

  constructor(
    private readonly runtime: AssetRuntime,
    readonly endpoint: AssetEndpoint,
    private readonly middleware: AssetMiddleware,
    private readonly platform: Platform,
    private readonly nest: NestServices,
    /** Whether any registration has `rewriteHtml`. */
    private readonly appRewritesPages: boolean,
  ) {
    const { serving, settings, catalog } = runtime;
    this.server = serving.server;
    this.site = serving.site;
    this.routePath = settings.routePath;
    middleware.watch(serving, catalog, nest, settings.skipGuards);
  }

  /** Called once Nest has fixed the middleware and the guards of the app's routes. */
  start(): void {
    const { site, runtime, nest } = this;
    const prefix = nest.config.getGlobalPrefix().split('/').filter(Boolean);
    site?.leaveToApp(prefix);
    if (site && this.routePath === '' && prefix[0] && !site.files.mayHaveTopName(prefix[0]))
      this.appsPrefix = `/${prefix.join('/')}/`;
    this.middleware.bindings.stopWatching();
    const config = runtime.settings.skipGuards ? withoutGlobalEnhancers(nest.config) : nest.config;
    this.handler = handlerOf(this.endpoint, { ...nest, config }, this.platform);
    this.runsAppCode =
      !this.middleware.isEmpty ||
      this.handler.hasWork ||
      (runtime.settings.site !== undefined && isRenderedPerRequest(runtime.settings.site));
    this.isStarted = true;
    if (runtime.settings.bypassFramework && !runtime.features.vite)
      answerAheadOfApp(nest.adapter.getHttpServer() as Server, this.server, site !== undefined);
  }

  hasHashedFile(request: IncomingMessage): boolean {
    return isHashedFile(this.runtime.catalog.current(), this.server.resolve(request).target.path);
  }

  serve(request: object, response: unknown, next: Next): void {
    // A server may listen while the app starts, and until `start` we do not know the guards.
    if (!this.isStarted) return this.platform.send(request, response, UNAVAILABLE, this.server.log);
    if (!this.runsAppCode) return void this.send(request, response).catch(next);
    const nodeRequest = this.platform.nodeRequest(request);
    // The request may go on to one of the app's routes, whose guards must not take it for an asset's.
    const giveBack: Next = (error) => {
      markRequest(nodeRequest, undefined);
      next(error);
    };
    const proceed: Next = (error) => {
      if (error) giveBack(error);
      else this.runGuards(request, response, giveBack).catch(giveBack);
    };
    // A callback and not a promise, so that the rest runs in any `AsyncLocalStorage` that the middleware has entered.
    if (this.middleware.isEmpty) proceed();
    else this.middleware.run(nodeRequest, this.platform.nodeResponse(response), proceed);
  }

  private async runGuards(request: object, response: unknown, next: Next): Promise<unknown> {
    const { platform, handler } = this;
    await this.server.identify(platform.nodeRequest(request));
    if (!handler.hasWork)
      return this.send(request, response).catch((error: unknown) =>
        this.runFilters(error, request, response, next),
      );

    const { target } = this.server.resolve(platform.nodeRequest(request));
    platform.setParams(request, segmentsOf(target));
    // Whatever the app sends in place of the file, such as a guard's refusal, must not be cached under the file's URL.
    const allowCaching = keepUncached(platform.nodeResponse(response), 0);
    handOver(request, { mount: this, allowCaching, isSending: false });
    return handler.run(request, response, next);
  }

  /** An interceptor may call the controller twice, or may have answered already. */
  async sendAfterGuards(request: object, response: unknown, handover: Handover): Promise<void> {
    const nodeResponse = this.platform.nodeResponse(response);
    if (handover.isSending || handover.isRefused || nodeResponse.headersSent) return;
    handover.isSending = true;
    handover.allowCaching();
    try {
      await this.send(request, response);
    } catch (error) {
      // `site.page` or `transform` has refused the request, and the app's filters will answer.
      Object.assign(handover, { isSending: false, isRefused: true });
      keepUncached(nodeResponse, 0);
      throw error;
    }
    if (this.handler.mayWriteLater) ignoreLaterWrites(nodeResponse);
  }

  /**
   * Runs the middleware and the guards that the page of a `@RenderPage()` route would meet if the app did not have the
   * route. If one of them answers the request, the promise never settles.
   */
  async admitRenderedPage(request: { params?: object }, response: unknown): Promise<void> {
    const { platform, server } = this;
    const nodeRequest = platform.nodeRequest(request);
    const nodeResponse = platform.nodeResponse(response);
    await this.middleware.runForRenderedPage(nodeRequest, nodeResponse);

    // A route with no parameter is written for its one page, so its own guards decide. `*path` reaches any page.
    const { params = {} } = request;
    const hasGuards = this.handler.hasWork && !this.runtime.settings.skipGuards;
    if (!hasGuards || Object.keys(params).length === 0) return;
    const page = this.site!.pageChosenBy(nodeRequest.url);
    if (page === undefined) return;

    const { statusCode } = nodeResponse;
    markRequest(nodeRequest, {
      name: page.normalize(),
      isPage: true,
      registration: this.runtime.registration,
    });
    platform.setParams(request, segmentsOf(server.resolve(nodeRequest).target));
    const allowCaching = keepUncached(nodeResponse, 0);
    await (this.guards ??= guardsOf(this.endpoint, this.nest))(request, response);
    allowCaching();
    markRequest(nodeRequest, undefined);
    request.params = params;
    nodeResponse.statusCode = statusCode;
  }

  /** Has the controller throw `error`, so that Nest chooses the filter as it does for any route. */
  private runFilters(error: unknown, request: object, response: unknown, next: Next): unknown {
    const allowCaching = keepUncached(this.platform.nodeResponse(response), 0);
    const mount = { sendAfterGuards: (): Promise<void> => Promise.reject(error as Error) };
    handOver(request, { mount, allowCaching, isSending: false });
    return this.handler.run(request, response, next);
  }

  private async send(appRequest: object, appResponse: unknown): Promise<void> {
    const { platform, server } = this;
    const request: Request = platform.nodeRequest(appRequest);
    // These two are set only where they are read, since a new property on Express's objects is costly.
    if (this.appRewritesPages) (platform.nodeResponse(appResponse) as MarkedResponse)[SENDS_ASSET] = true;
    if (needsLength(request) && platform.compresses(appResponse)) request.compressForApp = true;

    const reply = await server.respond({
      request,
      appRequest,
      appResponse: appResponse as HeaderSource,
      takeOver: () => platform.takeOver(appResponse),
    });
    if (reply !== ALREADY_SENT) platform.send(appRequest, appResponse, reply, server.log);
  }
}
