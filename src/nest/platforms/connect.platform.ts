import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { Reply } from '../../core/http/reply.js';
import { keepUncached } from '../../core/http/write/app-writes.js';
import { writeReply } from '../../core/http/write/write-reply.js';
import type { Log } from '../../core/messages/log.js';
import { catchAllPath } from '../assets.controller.js';
import { interceptAdapter, missingInternal } from '../nest-internals.js';
import type { PageRewriting } from '../../features/rewrite-html/page-rewriting.js';
import type { Middleware, Next, Platform, Router } from './platform.js';
import { setTracedRoute } from './traced-route.js';

/** What Express and Nest's own adapter share: Node's request and response, passed down a list by `next`. */
export abstract class ConnectPlatform implements Platform {
  private readonly finishing: (() => void)[] = [];
  private hasLastGate = false;

  constructor(protected readonly adapter: AbstractHttpAdapter) {}

  abstract addViewLocals(locals: PropertyDescriptorMap): void;

  /** The data of one render, after our locals, which are made for its nonce. */
  protected withViewLocals(locals: PropertyDescriptorMap, data: object): object {
    const holder = Object.create({ cspNonce: (data as { cspNonce?: unknown }).cspNonce }, locals) as object;
    return { ...holder, ...data };
  }

  /** The router's own list of middleware and routes. It is an internal, so another version may not have it. */
  protected abstract layers(): unknown[] | undefined;

  attach(router: Router): void {
    const { adapter } = this;
    for (const method of ['get', 'head', 'all'] as const) {
      const restore = interceptAdapter(adapter, method, (original, path, ...handlers) => {
        if (typeof path !== 'string') return original(path, ...handlers);
        router.noteRoute(path, handlers.at(-1));
        const gates = router.contests(path) ? [gate(router, path)] : [];
        return original(path, ...gates, ...handlers);
      });
      this.finishing.push(restore);
    }
    // What modules add from here on, such as a static folder with a fallback, counts as a catch-all.
    let catchAllGate: unknown;
    this.finishing.push(() => (catchAllGate = this.addLayer(gate(router, '/*'))));

    const restore = interceptAdapter(adapter, 'setNotFoundHandler', (original, ...args) => {
      restore();
      // If no module has added anything, the last gate takes all that this one would, and a request need not ask twice.
      const layers = this.layers();
      if (catchAllGate && layers?.at(-1) === catchAllGate) layers.pop();
      adapter.use(gate(router, undefined));
      this.hasLastGate = true;
      // The router refuses a malformed escape before any route sees it.
      adapter.use((error: unknown, request: IncomingMessage, response: ServerResponse, next: Next) => {
        if (error instanceof URIError && router.mountOf(request)) keepUncached(response, 400);
        next(error);
      });
      return original(...args);
    });
  }

  requestOf({ req }: ServerResponse): IncomingMessage {
    return req;
  }

  nodeRequest(request: IncomingMessage): IncomingMessage {
    return request;
  }

  nodeResponse(response: ServerResponse): ServerResponse {
    return response;
  }

  setParams(request: { params?: object }, assetPath: string[]): void {
    request.params = assetPath.length === 0 ? {} : { assetPath };
  }

  /** `compression` and its like add `flush`. */
  compresses(response: ServerResponse): boolean {
    return 'flush' in response;
  }

  send(request: IncomingMessage, response: ServerResponse, reply: Reply, log: Log): void {
    writeReply(request, response, reply, log);
  }

  takeOver(response: ServerResponse): ServerResponse {
    return response;
  }

  rewritePages(rewriting: PageRewriting): void {
    const watch: Middleware = (_request, response, next) => {
      this.watchPage(response, rewriting);
      next();
    };
    if (!this.addLayer(watch)) throw missingInternal('a router that adds middleware to its stack');
    // First of all, since a static folder that `main.ts` has set up writes pages too.
    const layers = this.layers()!;
    layers.unshift(layers.pop());
  }

  finish(): void {
    for (const step of this.finishing) step();
  }

  checkAttached(): void {
    if (!this.hasLastGate) throw missingInternal("Nest's call of setNotFoundHandler() on its HTTP adapter");
  }

  protected watchPage(response: ServerResponse, rewriting: PageRewriting): void {
    rewriting.watch(response);
  }

  /** Adds middleware to the app, and gives its entry in the router's list, if that can be found. */
  private addLayer(middleware: Middleware): unknown {
    const countBefore = this.layers()?.length ?? 0;
    this.adapter.use(middleware);
    const layers = this.layers();
    return layers?.length === countBefore + 1 ? layers.at(-1) : undefined;
  }
}

/** Middleware that stands before one of the app's routes, or before its 404, and lets the module take a request from it. */
function gate(router: Router, appRoute: string | undefined): Middleware {
  // Interceptors that log or count by route read this.
  const routes = new Map(
    router.mounts.map((mount) => [mount, { path: catchAllPath(mount.routePath), methods: { get: true } }]),
  );
  return async (request, response, next) => {
    const around = router.mountOf(request);
    const mount = around && (await router.choose(around, request, response, appRoute));
    if (!mount) return next();
    const route = routes.get(mount)!;
    (request as { route?: object }).route = route;
    setTracedRoute(route.path);
    mount.serve(request, response, next);
  };
}
