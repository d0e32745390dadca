import type { Server } from 'node:http';
import type { AssetRuntime } from '../../asset-runtime.js';
import { answerAheadOfFramework } from '../../http/bypass.js';
import type { Claims } from '../../http/claims.js';
import { andThen } from '../../tasks/concurrency.js';
import type { AssetRoute } from '../assets.controller.js';
import { type MarkedResponse, SENDS_ASSET } from '../platforms/page-rewriting.js';
import type { Platform } from '../platforms/platform.js';
import { type NestServices, RequestPipeline } from '../request-pipeline.js';

/** One registration's place in the app: serves the requests that the router gives it. */
export class AssetMount {
  readonly claims: Claims;
  readonly routePath: string;
  /** The start of each URL under the global prefix, where a site has no file there. */
  appsPrefix?: string;
  private pipeline?: RequestPipeline;

  constructor(
    private readonly runtime: AssetRuntime,
    readonly route: AssetRoute,
    private readonly platform: Platform,
    private readonly nest: NestServices,
  ) {
    this.claims = (runtime.sources ?? runtime.server).claims;
    this.routePath = runtime.settings.routePath;
  }

  /** Called at the moment when Nest itself fixes the guards of the app's routes. */
  start(): void {
    this.appsPrefix = this.claims.leaveToApp(this.nest.config.getGlobalPrefix());
    this.pipeline = RequestPipeline.of(this.route, this.nest);
    if (this.runtime.settings.bypassFramework && !this.runtime.sources)
      answerAheadOfFramework(this.nest.adapter.getHttpServer() as Server, this.runtime.server);
  }

  /** `next` takes an error, should the app's own filter fail. */
  serve(request: object, response: unknown, next: (error?: unknown) => void): void {
    const nodeResponse = this.platform.nodeResponse(response);
    const send = (): void | Promise<void> => this.send(request, response);
    (nodeResponse as MarkedResponse)[SENDS_ASSET] = true;
    const sending = this.pipeline ? this.pipeline.run([request, response, next], nodeResponse, send) : send();
    if (sending) sending.catch(next);
  }

  private send(request: object, response: unknown): void | Promise<void> {
    const { platform, runtime } = this;
    const nodeRequest = platform.nodeRequest(request);
    if (runtime.sources) return runtime.sources.serve(nodeRequest, platform.takeOver(response), request);
    const { server } = runtime;
    return andThen(server.answer(nodeRequest, request), (reply) =>
      platform.send(request, response, reply, server.log),
    );
  }
}
