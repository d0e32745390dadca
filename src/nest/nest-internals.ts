import * as common from '@nestjs/common';
import {
  Controller,
  Get,
  Header,
  Render,
  type RequestMethod,
  type Type,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import type {
  AbstractHttpAdapter,
  ApplicationConfig,
  GraphInspector,
  MiddlewareBuilder,
  ModuleRef,
  ModulesContainer,
  NestContainer,
} from '@nestjs/core';
import type { Injector } from '@nestjs/core/injector/injector.js';
import type { RoutesMapper } from '@nestjs/core/middleware/routes-mapper.js';
import type { RouterExecutionContext } from '@nestjs/core/router/router-execution-context.js';
import type { RoutesResolver } from '@nestjs/core/router/routes-resolver.js';
import { EMPTY } from 'rxjs';
import { AssetConfigError, messageOf } from '../core/messages/errors.js';

// Every use of an undocumented part of Nest is in this file, and startup checks that it still has its effect. None is
// imported at the top, where a file that Nest had moved would crash the app with no word from us.

export function missingInternal(what: string, cause?: unknown): AssetConfigError {
  return new AssetConfigError(
    `AssetsModule relies on ${what}, which this version lacks. Upgrade nestjs-assets, or go back to the version that last worked.`,
    cause === undefined ? undefined : { cause },
  );
}

/** Nest 10 comes with Express 4, whose router would fail on our routes with no word of the cause. */
export function refuseOldNest(): void {
  // Nest exports no version, and this class came with 11.0.
  if (Object.keys(common).includes('IntrinsicException')) return;
  throw new AssetConfigError(
    'AssetsModule needs Nest 11 or later, and this app has an older one. Upgrade the @nestjs packages, or remove nestjs-assets.',
  );
}

const PROBE = 'probe';
const PROBE_ENHANCER = { name: PROBE, canActivate: () => true, intercept: () => EMPTY };
const UNKNOWN_KEY = Symbol('unknown metadata key');

/** Nest's constants for its keys are in a file that it may move, so we let a public decorator write one and read it back. */
function keyWrittenBy(decorate: (target: Type) => unknown): string | symbol {
  class Target {}
  try {
    decorate(Target);
    const keys = Reflect.getOwnMetadataKeys(Target) as (string | symbol)[];
    const holdsProbe = (value: unknown): boolean =>
      value === PROBE || (Array.isArray(value) && JSON.stringify(value).includes(PROBE));
    return keys.find((key) => holdsProbe(Reflect.getOwnMetadata(key, Target))) ?? UNKNOWN_KEY;
  } catch {
    return UNKNOWN_KEY;
  }
}

const PATH_METADATA = keyWrittenBy((target) => Controller(PROBE)(target));
export const GUARDS_METADATA = keyWrittenBy((target) => UseGuards(PROBE_ENHANCER)(target));
export const INTERCEPTORS_METADATA = keyWrittenBy((target) => UseInterceptors(PROBE_ENHANCER)(target));
export const HEADERS_METADATA = keyWrittenBy((target) => Header(PROBE, '')({}, '', { value: target }));
export const RENDER_METADATA = keyWrittenBy((target) => Render(PROBE)({}, '', { value: target }));

/** Each is absent if Nest has moved or renamed it. */
export interface NestClasses {
  readonly GraphInspector?: typeof GraphInspector;
  readonly MiddlewareBuilder?: typeof MiddlewareBuilder;
  readonly RouterExecutionContext?: typeof RouterExecutionContext;
  readonly RoutesMapper?: typeof RoutesMapper;
  readonly RoutesResolver?: typeof RoutesResolver;
}

/** Never rejects, since an app with no HTTP server needs none of them. The paths are literals so that bundlers follow them. */
export async function loadNestClasses(): Promise<NestClasses> {
  const absent = (): undefined => undefined;
  const [core, context, mapper, resolver] = await Promise.all([
    import(/* webpackMode: 'eager' */ '@nestjs/core').catch(absent),
    import(/* webpackMode: 'eager' */ '@nestjs/core/router/router-execution-context.js').catch(absent),
    import(/* webpackMode: 'eager' */ '@nestjs/core/middleware/routes-mapper.js').catch(absent),
    import(/* webpackMode: 'eager' */ '@nestjs/core/router/routes-resolver.js').catch(absent),
  ]);
  return {
    GraphInspector: core?.GraphInspector,
    MiddlewareBuilder: core?.MiddlewareBuilder,
    RouterExecutionContext: context?.RouterExecutionContext,
    RoutesMapper: mapper?.RoutesMapper,
    RoutesResolver: resolver?.RoutesResolver,
  };
}

export interface NestServices {
  readonly adapter: AbstractHttpAdapter;
  readonly classes: NestClasses;
  readonly config: ApplicationConfig;
  readonly moduleRef: ModuleRef;
  readonly modules: ModulesContainer;
}

/** Takes the request, the response and `next`, as the adapter has them. For another host, it calls `next` and gives no promise. */
export type RouteHandler = (request: object, response: unknown, next: unknown) => unknown;

/** Checks what would otherwise fail in silence: a guard that we did not see, or a route that we took for a file. */
export function checkNest(nest: NestServices): void {
  const keys = [PATH_METADATA, GUARDS_METADATA, INTERCEPTORS_METADATA, HEADERS_METADATA, RENDER_METADATA];
  if (keys.includes(UNKNOWN_KEY)) throw missingInternal("the metadata that Nest's decorators write");

  @Controller('outer')
  class Probe {
    @Get('inner')
    route(): void {}
  }
  if (
    routesOf(Probe, nest)
      .map(({ path }) => path)
      .join() !== '/outer/inner'
  )
    throw missingInternal(MAPPED_PATHS);
}

/** On the method of a hidden controller. Nest copies a method's metadata to the handler that it makes. */
const IS_HIDDEN = Symbol('hidden from routing');

/**
 * Nest's own pass over the controllers would put a route under the global prefix, into the order of imports and into
 * the conflict check. That pass maps over a controller's paths, so it finds none here, while all else reads `/`.
 */
export function hideFromRouting(controller: Type): void {
  Reflect.defineMetadata(PATH_METADATA, Object.assign(['/'], { map: () => [] }), controller);
  Reflect.defineMetadata(IS_HIDDEN, true, (controller.prototype as { serve: object }).serve);
}

/** Stops startup if Nest's pass finds a hidden controller after all, whose route would take the app's requests. */
export function refuseHiddenRoutes(adapter: AbstractHttpAdapter): () => void {
  return interceptAdapter(adapter, 'get', (original, ...args) => {
    if (args.some(isHiddenHandler))
      throw missingInternal("a way to keep a controller out of Nest's own routing, in extractRouterPath()");
    return original(...args);
  });
}

function isHiddenHandler(value: unknown): boolean {
  return typeof value === 'function' && Reflect.hasMetadata(IS_HIDDEN, value);
}

export interface BuiltHandler {
  readonly run: RouteHandler;
  /** The controller, as Nest has constructed it. */
  readonly instance: object;
  /** Whether Nest looks up the guards and interceptors for each request, since one of them is request-scoped. */
  readonly isPerRequest: boolean;
}

/** Has Nest build, log and graph the one route of a hidden controller, and keeps the handler that it makes. */
export function buildHandler(controller: Type, nest: NestServices, config: ApplicationConfig): BuiltHandler {
  const { container, injector } = internalsOf(nest);
  const { GraphInspector, RoutesResolver } = nest.classes;
  if (!GraphInspector || !RoutesResolver) throw missingInternal("Nest's RoutesResolver and GraphInspector");
  let run: RouteHandler | undefined;
  const router = {
    get: (_path: string, built: RouteHandler): unknown => (run = built),
    applyVersionFilter: (built: RouteHandler): RouteHandler => built,
  };
  let built: Omit<BuiltHandler, 'run'>;
  Reflect.defineMetadata(PATH_METADATA, '/', controller);
  try {
    const [key, module] = [...nest.modules].find(([, { controllers }]) => controllers.has(controller))!;
    const wrapper = module.controllers.get(controller)!;
    const resolver = new RoutesResolver(container, config, injector, new GraphInspector(container));
    resolver.registerRouters(module.controllers, key, '', '', router as never);
    built = { instance: wrapper.instance, isPerRequest: !wrapper.isDependencyTreeStatic() };
  } catch (error) {
    // The fault may be the app's, such as a host that Nest cannot parse.
    throw new AssetConfigError(
      `Nest could not build the route of AssetsModule: ${messageOf(error)}. Check "decorators". ` +
        'If you have just upgraded Nest, upgrade nestjs-assets too, or go back to the version that last worked.',
      { cause: error },
    );
  } finally {
    hideFromRouting(controller);
  }
  // Without the mark, `refuseHiddenRoutes` would have been blind. Nest 11 always drops it if a tracer listens for routes,
  // and such an app must still start.
  const hasTracer = nest.adapter.getOnRouteTriggered?.() !== undefined;
  if (!run || !(isHiddenHandler(run) || hasTracer))
    throw missingInternal("the handler that registerRouters() of Nest's RoutesResolver makes");
  return { ...built, run };
}

/** Whether OpenTelemetry wraps Nest's handlers, or a tracer listens for routes. If we cannot tell, one may. */
export function isTraced({ adapter, classes }: NestServices): boolean {
  const create: unknown = Reflect.get(classes.RouterExecutionContext?.prototype ?? {}, 'create');
  return (
    typeof create !== 'function' || '__wrapped' in create || adapter.getOnRouteTriggered?.() !== undefined
  );
}

/** How many guards or interceptors the app has for all routes, whatever their scope. */
export function countGlobal(kind: 'Guards' | 'Interceptors', config: ApplicationConfig): number {
  try {
    return [...config[`getGlobal${kind}`](), ...config[`getGlobalRequest${kind}`]()].length;
  } catch (error) {
    throw missingInternal("the lists of global guards and interceptors in Nest's ApplicationConfig", error);
  }
}

/** A view of the app's config in which it has no global guard or interceptor, whatever their scope. */
export function withoutGlobalEnhancers(config: ApplicationConfig): ApplicationConfig {
  const none = (): never[] => [];
  return Object.assign(Object.create(config) as ApplicationConfig, {
    getGlobalGuards: none,
    getGlobalRequestGuards: none,
    getGlobalInterceptors: none,
    getGlobalRequestInterceptors: none,
  });
}

export function controllersOf(modules: ModulesContainer): Type[] {
  return [...modules.values()].flatMap(({ controllers }) =>
    [...controllers.values()].map(({ metatype }) => metatype as Type),
  );
}

export interface RouteInfo {
  readonly path: string;
  readonly method: RequestMethod;
  readonly version?: unknown;
}

const MAPPED_PATHS = "the paths that Nest's RoutesMapper gives for a controller";

/** A controller's routes, as `forRoutes` binds middleware to them, less the global prefix. */
export function routesOf(controller: Type, nest: NestServices): RouteInfo[] {
  const { container } = internalsOf(nest);
  try {
    const mapper = new nest.classes.RoutesMapper!(container, nest.config);
    return mapper.mapRouteToRouteInfo(controller);
  } catch (error) {
    throw missingInternal(MAPPED_PATHS, error);
  }
}

function internalsOf({ moduleRef }: NestServices): { container: NestContainer; injector: Injector } {
  const { container, injector } = moduleRef as unknown as { container?: NestContainer; injector?: Injector };
  if (!container || !injector) throw missingInternal("the container and the injector of Nest's ModuleRef");
  return { container, injector };
}

/** What an app may give to `exclude()`. */
export type ExcludedRoute = string | RouteInfo | Type;

/** Takes the arguments of a call of `exclude()`, and gives further routes to exclude, which get no global prefix. */
type ExcludeListener = (routes: readonly ExcludedRoute[]) => RouteInfo[];

/** A global symbol, since our ESM and our CommonJS build may both be loaded, and Nest's class must be wrapped once. */
const ON_EXCLUDE: unique symbol = Symbol.for('nestjs-assets.on-exclude');
type ListeningConfig = ApplicationConfig & { [ON_EXCLUDE]?: ExcludeListener };

/** What `consumer.apply()` returns. */
interface MiddlewareProxy {
  exclude(...routes: ExcludedRoute[]): unknown;
  getExcludedRoutes?(): RouteInfo[];
}

/**
 * Nest calls `configure()` of the app's module before ours, with a builder that we never see, so we wrap `apply()` on
 * the builder's class. The wrapper does nothing in an app whose config has no listener, and an app's first listener
 * stands. If Nest changes here, `exclude()` lifts less, and never more.
 */
export function onExclude(classes: NestClasses, config: ListeningConfig, listener: ExcludeListener): void {
  config[ON_EXCLUDE] ??= listener;
  const prototype = classes.MiddlewareBuilder?.prototype;
  if (!prototype || ON_EXCLUDE in prototype) return;
  const apply = Reflect.get(prototype, 'apply') as (...middleware: unknown[]) => MiddlewareProxy;

  function applyAndListen(
    this: { routesMapper?: { applicationConfig?: ListeningConfig } },
    ...middleware: unknown[]
  ): MiddlewareProxy {
    const proxy = apply.apply(this, middleware);
    const appsListener = this.routesMapper?.applicationConfig?.[ON_EXCLUDE];
    if (!appsListener) return proxy;
    const exclude = proxy.exclude.bind(proxy);
    proxy.exclude = (...routes) => {
      const result = exclude(...routes);
      proxy.getExcludedRoutes?.().push(...appsListener(routes));
      return result;
    };
    return proxy;
  }
  Object.assign(prototype, { apply: applyAndListen, [ON_EXCLUDE]: true });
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
