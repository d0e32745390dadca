import type { Type } from '@nestjs/common';
import {
  type AbstractHttpAdapter,
  type ApplicationConfig,
  GraphInspector,
  type ModuleRef,
  type ModulesContainer,
  type NestContainer,
} from '@nestjs/core';
import type { Injector } from '@nestjs/core/injector/injector.js';
import { RoutesMapper } from '@nestjs/core/middleware/routes-mapper.js';
import { RouterExecutionContext } from '@nestjs/core/router/router-execution-context.js';
import { RoutesResolver } from '@nestjs/core/router/routes-resolver.js';
import { AssetConfigError } from '../core/messages/errors.js';

// Every use of an undocumented part of Nest is in this file, and startup checks that it still works.

/** What `@UseGuards()`, `@UseInterceptors()`, `@Header()` and `@Render()` write. */
export const GUARDS_METADATA = '__guards__';
export const INTERCEPTORS_METADATA = '__interceptors__';
export const HEADERS_METADATA = '__headers__';
export const RENDER_METADATA = '__renderTemplate__';

export interface NestServices {
  readonly adapter: AbstractHttpAdapter;
  readonly config: ApplicationConfig;
  readonly moduleRef: ModuleRef;
  readonly modules: ModulesContainer;
}

/** The request, the response and `next`, as the adapter has them. */
export type RouteHandler = (request: object, response: unknown, next: unknown) => Promise<unknown>;

export function missingInternal(what: string): AssetConfigError {
  return new AssetConfigError(
    `AssetsModule relies on ${what}, which this version lacks. Upgrade nestjs-assets, or go back to the version that last worked.`,
  );
}

/**
 * Nest's own pass over the controllers would put a route under the global prefix, into the order of imports and into
 * the conflict check. That pass maps over a controller's paths, so it finds none here, while all else reads `/`.
 */
export function hideFromRouting(controller: Type): void {
  Reflect.defineMetadata('path', Object.assign(['/'], { map: () => [] }), controller);
}

/** Has Nest build, log and graph the one route of a hidden controller, and keeps the handler that it makes. */
export function buildHandler(controller: Type, nest: NestServices, config: ApplicationConfig): RouteHandler {
  const { container, injector } = internalsOf(nest);
  const [key, module] = [...nest.modules].find(([, { controllers }]) => controllers.has(controller))!;
  let handler: RouteHandler | undefined;
  const router = {
    get: (_path: string, built: RouteHandler): unknown => (handler = built),
    applyVersionFilter: (built: RouteHandler): RouteHandler => built,
  };
  const resolver = new RoutesResolver(container, config, injector, new GraphInspector(container));
  Reflect.defineMetadata('path', '/', controller);
  resolver.registerRouters?.(module.controllers, key, '', '', router as never);
  hideFromRouting(controller);
  if (!handler) throw missingInternal("the method registerRouters() of Nest's RoutesResolver");
  return handler;
}

/** Whether OpenTelemetry wraps Nest's handlers, or a tracer listens for routes. */
export function isTraced({ adapter }: NestServices): boolean {
  const create = Reflect.get(RouterExecutionContext.prototype, 'create') as object;
  return '__wrapped' in create || adapter.getOnRouteTriggered?.() !== undefined;
}

export function controllersOf(modules: ModulesContainer): Type[] {
  return [...modules.values()].flatMap(({ controllers }) =>
    [...controllers.values()].map(({ metatype }) => metatype as Type),
  );
}

/** A controller's routes, as `forRoutes` binds middleware to them, less the global prefix. */
export function routePathsOf(controller: Type, nest: NestServices): string[] {
  const mapper = new RoutesMapper(internalsOf(nest).container, nest.config);
  return mapper.mapRouteToRouteInfo(controller).map(({ path }) => path);
}

function internalsOf({ moduleRef }: NestServices): { container: NestContainer; injector: Injector } {
  const { container, injector } = moduleRef as unknown as { container?: NestContainer; injector?: Injector };
  if (!container || !injector) throw missingInternal("the container and the injector of Nest's ModuleRef");
  return { container, injector };
}

type AdapterMethod = (...args: unknown[]) => unknown;

/**
 * Nest has no hook between its steps of setting up middleware, routes and the 404. It does call the adapter
 * for each, so we listen there. Returns what stops the listening.
 */
export function interceptAdapter(
  adapter: AbstractHttpAdapter,
  name: keyof AbstractHttpAdapter | 'setBaseViewsDir',
  intercept: (original: AdapterMethod, ...args: unknown[]) => unknown,
): () => void {
  const original: unknown = Reflect.get(adapter, name);
  if (typeof original !== 'function') throw missingInternal(`the method ${name}() of Nest's HTTP adapter`);
  const bound = original.bind(adapter) as AdapterMethod;
  // Another registration may have wrapped the method since, so it is never put back.
  let isActive = true;
  Reflect.set(adapter, name, (...args: unknown[]) => (isActive ? intercept(bound, ...args) : bound(...args)));
  return () => void (isActive = false);
}
