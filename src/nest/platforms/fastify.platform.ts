import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Reply } from '../../core/http/reply.js';
import { stageHeaders, writeReply } from '../../core/http/write/write-reply.js';
import type { Log } from '../../core/messages/log.js';
import type { PageRewriting } from '../../features/rewrite-html/page-rewriting.js';
import type { Mount, Platform, Router } from './platform.js';
import { rewriteFastifyPages } from '../../features/rewrite-html/fastify-pages.js';
import type { FastifyApp, FastifyReply, FastifyRequest } from './fastify-types.js';

/** What Nest's `@RouteConfig()` sets. Importing it would make the Fastify adapter a dependency. */
const ROUTE_CONFIG_METADATA = '__fastify_route_config__';
const CONSTRAINT = 'assetOf';

export class FastifyPlatform implements Platform {
  private router?: Router;

  constructor(private readonly app: FastifyApp) {}

  /**
   * Plugins such as `@fastify/compress` work on routes, so the files get one. Its constraint keeps all
   * other requests out of it, and lets the app have a route with the same path.
   */
  attach(router: Router): void {
    this.router = router;
    this.app.addConstraintStrategy({
      name: CONSTRAINT,
      storage: () => new Map(),
      deriveConstraint(request: IncomingMessage): string | undefined {
        const mount = router.mountWithFile(request);
        return mount && (mount.routePath || '/');
      },
    });
    for (const mount of router.mounts) {
      this.app.route({
        method: ['GET', 'HEAD'],
        url: `${mount.routePath}/*`,
        constraints: { [CONSTRAINT]: mount.routePath || '/' },
        config: {
          ...(Reflect.getMetadata(ROUTE_CONFIG_METADATA, mount.endpoint.method) as object),
          [CONSTRAINT]: true,
        },
        handler: (request: FastifyRequest, reply: FastifyReply) =>
          mount.serve(request, reply, (error) => (error ? reply.send(error) : reply.callNotFound())),
      });
    }
  }

  /** Added last, so that the app's own hooks have run. It sees the app's routes, and its 404. */
  finish(): void {
    const { router } = this;
    if (!router) return;
    this.app.addHook('preHandler', (request, reply, done) => {
      const around = router.mountOf(request.raw);
      if (!around) return done();
      const { routeOptions } = request;
      if (routeOptions.config?.[CONSTRAINT]) return done();
      const serve = (mount: Mount | undefined): void => {
        if (!mount) return done();
        // A page or a miss arrives by the app's route, or by its 404. Guards and loggers are to see ours.
        Object.defineProperty(request, 'routeOptions', {
          value: { ...routeOptions, url: `${mount.routePath}/*` },
        });
        mount.serve(request, reply, (error) => done(error as Error));
      };
      router.choose(around, request.raw, reply.raw, routeOptions.url).then(serve).catch(done);
    });
  }

  requestOf({ request }: FastifyReply): FastifyRequest {
    return request;
  }

  nodeRequest({ raw }: FastifyRequest): IncomingMessage {
    return raw;
  }

  nodeResponse({ raw }: FastifyReply): ServerResponse {
    return raw;
  }

  setParams(request: FastifyRequest, routePath: string, segments: string[]): void {
    const params: Record<string, string> = (request.params = { '*': segments.join('/') });
    // The first release numbered the segments at the root.
    if (routePath === '') segments.forEach((segment, at) => (params[`asset${at + 1}`] = segment));
  }

  compresses(reply: FastifyReply): boolean {
    return Boolean(reply.compress) || 'flush' in reply.raw;
  }

  send(request: FastifyRequest, reply: FastifyReply, answer: Reply, log: Log): void {
    moveHeadersToNode(reply);
    const mayCompress = Boolean(reply.compress);
    if (mayCompress && !reply.sent && isPlainAndWhole(answer)) {
      stageHeaders(request.raw, reply.raw, answer, true);
      // Fastify counts the bytes itself, and in older versions a plugin could not take our count away.
      reply.raw.removeHeader('content-length');
      reply.statusCode = answer.status;
      reply.send(answer.body);
    } else {
      reply.hijack();
      writeReply(request.raw, reply.raw, answer, log, mayCompress || undefined);
    }
  }

  takeOver(reply: FastifyReply): ServerResponse {
    moveHeadersToNode(reply);
    reply.hijack();
    return reply.raw;
  }

  addViewLocals(locals: PropertyDescriptorMap): void {
    const addTo = (reply: FastifyReply): object => Object.defineProperties((reply.locals ??= {}), locals);
    // After the app's own hooks, which often replace `locals`. An exception filter may render a page too.
    this.app.addHook('preHandler', (_request, reply, done) => {
      addTo(reply);
      done();
    });
    this.app.addHook('onError', (_request, reply, _error, done) => {
      addTo(reply);
      done();
    });
  }

  rewritePages(rewriting: PageRewriting): void {
    rewriteFastifyPages(this.app, rewriting);
  }
}

/** Those that hooks gave Fastify would otherwise stay behind when we write to Node's response. */
function moveHeadersToNode(reply: FastifyReply): void {
  const headers = reply.getHeaders();
  for (const name in headers) {
    reply.removeHeader(name);
    if (headers[name] !== undefined) reply.raw.setHeader(name, headers[name]);
  }
}

/** Only such a reply can gain from `@fastify/compress`, and so is worth its way through the hooks. */
function isPlainAndWhole({ status, headers, body }: Reply): boolean {
  return status === 200 && body instanceof Uint8Array && headers['Content-Encoding'] === undefined;
}
