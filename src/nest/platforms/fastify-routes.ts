import type { IncomingMessage } from 'node:http';
import { isRead } from '../../core/http/request.js';
import type { ConstraintStrategy, FastifyApp, FastifyReply, FastifyRequest } from './fastify-types.js';
import type { Mount, Router } from './platform.js';

/** What Nest's `@RouteConfig()` sets. Importing it would make the Fastify adapter a dependency. */
const ROUTE_CONFIG_METADATA = '__fastify_route_config__';
const CONSTRAINT = 'assetOf';
const HASH_CONSTRAINT = 'assetHasHash';

/**
 * Brings requests from Fastify to the registrations. Route config and plugins such as `@fastify/rate-limit` work on routes,
 * so each registration gets one. Its constraint keeps the app's requests out of it, and lets the app use the same path.
 */
export class FastifyRoutes {
  /** The app's routes that Fastify would choose for a file, as it would `/:slug` for `/admin.html`. */
  private readonly rivalUrls = new Set<string>();
  private readonly strategies: [string, ConstraintStrategy][];

  constructor(
    private readonly app: FastifyApp,
    private readonly router: Router,
  ) {
    const { constraints, routerOptions } = app.initialConfig;
    this.strategies = Object.entries({ ...constraints, ...routerOptions?.constraints }).filter(
      ([, strategy]) => strategy.deriveConstraint.length < 3,
    );
  }

  add(): void {
    const { app, router } = this;
    app.addConstraintStrategy({
      name: CONSTRAINT,
      storage: () => new Map(),
      deriveConstraint: (request: IncomingMessage): string | undefined => {
        const mount = this.mountFor(request);
        return mount && constraintOf(mount);
      },
    });
    // Fastify derives it only if a route has it.
    app.addConstraintStrategy({
      name: HASH_CONSTRAINT,
      storage: () => new Map(),
      deriveConstraint: (request: IncomingMessage): string | undefined =>
        router.mountWithFile(request)?.hasHashedFile(request) ? 'yes' : undefined,
    });
    for (const mount of router.mounts) {
      this.addRoute(mount, `${mount.routePath}/*`);
      // With `ignoreTrailingSlash`, this is where Fastify looks for the site's first page.
      if (mount.site && mount.routePath !== '') this.addRoute(mount, mount.routePath);
    }
    app.addHook('onRoute', ({ method, url, handler }) => {
      if (!method.includes('GET')) return;
      router.noteRoute(url, handler);
      if (router.contests(url)) this.rivalUrls.add(url);
    });
  }

  /** Called once Nest has registered the app's routes. */
  finish(): void {
    const { app, router } = this;
    // Of two routes with one path, Fastify prefers the one with a constraint.
    for (const url of [...this.rivalUrls]) {
      for (const mount of router.mounts) if (url.startsWith(`${mount.routePath}/`)) this.addRoute(mount, url);
    }

    // This takes what the constraint could not foresee, such as a file that only the archive has under one of the app's
    // routes, or a URL that middleware has changed. It is added last, so that the app's own hooks have run.
    app.addHook('preHandler', (request, reply, done) => {
      const around = router.mountOf(request.raw);
      if (!around) return done();
      const { url, config } = request.routeOptions;
      if (config?.[CONSTRAINT]) return done();
      const serve = (mount: Mount | undefined): void => {
        if (!mount) return done();
        showRouteOf(mount, request);
        mount.serve(request, reply, (error) => done(error as Error));
      };
      router.choose(around, request.raw, reply.raw, url).then(serve).catch(done);
    });
  }

  /** The registration whose route is open to a request. A page goes after every route of the app. */
  private mountFor(request: IncomingMessage): Mount | undefined {
    if (!isRead(request)) return undefined;
    const withFile = this.router.mountWithFile(request);
    if (withFile) return withFile;
    const mount = this.router.mountWithoutRival(request);
    return mount && !this.appHasRouteFor(request) ? mount : undefined;
  }

  private appHasRouteFor(request: IncomingMessage): boolean {
    const { method, url, headers } = request;
    const constraints: Record<string, unknown> = {
      host: headers.host ?? headers[':authority'],
      version: headers['accept-version'],
    };
    // Nest's versioning is one of these.
    for (const [name, strategy] of this.strategies) constraints[name] = strategy.deriveConstraint(request);
    return this.app.findRoute({ method, url, constraints }) !== null;
  }

  private addRoute(mount: Mount, url: string): void {
    const constraints: Record<string, string> = { [CONSTRAINT]: constraintOf(mount) };
    if (this.router.namesFilesOf(mount, url)) constraints[HASH_CONSTRAINT] = 'yes';
    if (this.app.hasRoute({ method: 'GET', url, constraints })) return;
    const isMainRoute = url === `${mount.routePath}/*`;
    this.app.route({
      method: ['GET', 'HEAD'],
      url,
      constraints,
      config: configOf(mount),
      handler: (request: FastifyRequest, reply: FastifyReply) => {
        if (!isMainRoute) showRouteOf(mount, request);
        this.handle(mount, request, reply);
      },
    });
  }

  private handle(routed: Mount, request: FastifyRequest, reply: FastifyReply): void {
    const { router } = this;
    const next = (error?: unknown): unknown => (error ? reply.send(error) : reply.callNotFound());
    const around = router.mountOf(request.raw);
    if (!around || router.mountWithFile(request.raw) === routed) return routed.serve(request, reply, next);

    const serve = (mount: Mount | undefined): void => {
      if (!mount) return void next();
      if (mount !== routed) showRouteOf(mount, request);
      mount.serve(request, reply, next);
    };
    router.choose(around, request.raw, reply.raw, undefined).then(serve).catch(next);
  }
}

function constraintOf({ routePath }: Mount): string {
  return routePath || '/';
}

function configOf({ endpoint }: Mount): object {
  return { ...(Reflect.getMetadata(ROUTE_CONFIG_METADATA, endpoint.method) as object), [CONSTRAINT]: true };
}

/** Guards and loggers are to see the registration's main route, by whichever route the request has arrived. */
function showRouteOf(mount: Mount, request: FastifyRequest): void {
  const url = `${mount.routePath}/*`;
  const config = { ...configOf(mount), url, method: ['GET', 'HEAD'] };
  Object.defineProperty(request, 'routeOptions', {
    value: { ...request.routeOptions, url, config },
    configurable: true,
  });
}
