import { AsyncResource } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import type { ArgumentsHost } from '@nestjs/common';
import {
  type AbstractHttpAdapter,
  type ApplicationConfig,
  BaseExceptionFilter,
  type ContextId,
  ContextIdFactory,
  type ExternalContextCreator,
  type ModuleRef,
  type ModulesContainer,
} from '@nestjs/core';
import { ignoreLaterWrites } from '../http/write/shared-response.js';
import { andThen } from '../tasks/concurrency.js';
import type { AssetRoute, DecoratedController } from './assets.controller.js';
import { type BoundFilter, filtersOf, HEADERS_METADATA, missingInternal } from './nest-internals.js';

/** The parts of Nest that a pipeline is made from. */
export interface NestServices {
  readonly adapter: AbstractHttpAdapter;
  readonly config: ApplicationConfig;
  readonly creator: ExternalContextCreator;
  readonly moduleRef: ModuleRef;
  readonly modules: ModulesContainer;
}

/** The request, the response and `next`, as the adapter has them. */
export type HandlerArguments = [request: object, response: unknown, next: unknown];

interface Enhancers {
  readonly guardsAndInterceptors: (...args: unknown[]) => Promise<unknown>;
  readonly filters: readonly BoundFilter[];
}

type DecoratedHeader = { readonly name: string; readonly value: string | (() => string) };

/**
 * Takes a request through the app's guards and interceptors, which may refuse it by throwing. Once they
 * have let it pass, nothing that they return, throw or write can touch the reply.
 */
export class RequestPipeline {
  private readonly moduleKey: string;
  private readonly providerId: string;
  private readonly isDurable: boolean;
  private readonly headers: readonly DecoratedHeader[];
  /** Unless something is request-scoped. */
  private readonly shared?: Enhancers;

  private constructor(
    private readonly route: AssetRoute,
    private readonly nest: NestServices,
  ) {
    const { controller } = route;
    this.moduleKey = nest.creator.getContextModuleKey(controller);
    const provider = nest.modules.get(this.moduleKey)?.providers.get(controller);
    const isStatic = provider?.isDependencyTreeStatic();
    // Either fault would skip a guard in silence.
    if (!provider || (isStatic && nest.config.getGlobalRequestGuards().length > 0))
      throw missingInternal("Nest's guards for entry providers");
    this.providerId = provider.id;
    this.isDurable = provider.isDependencyTreeDurable();
    const handler = Reflect.get(controller.prototype as object, 'serve') as object;
    this.headers = (Reflect.getMetadata(HEADERS_METADATA, handler) as DecoratedHeader[] | undefined) ?? [];
    if (isStatic) this.shared = this.enhancersOf(provider.instance as DecoratedController);
  }

  /** `undefined` where there is nothing to run. */
  static of(route: AssetRoute, nest: NestServices): RequestPipeline | undefined {
    const { config } = nest;
    const globals = [
      config.getGlobalGuards(),
      config.getGlobalRequestGuards(),
      config.getGlobalInterceptors(),
      config.getGlobalRequestInterceptors(),
    ];
    return route.isDecorated || globals.flat().length > 0 ? new RequestPipeline(route, nest) : undefined;
  }

  /** In a scope of its own, so that a guard's `enterWith` does not reach the connection's next request. */
  run(args: HandlerArguments, response: ServerResponse, send: () => void | Promise<void>): Promise<void> {
    return new AsyncResource('asset-request').runInAsyncScope(() => this.pass(args, response, send));
  }

  private async pass(
    args: HandlerArguments,
    response: ServerResponse,
    send: () => void | Promise<void>,
  ): Promise<void> {
    // For a refusal. Our own reply replaces it.
    response.setHeader('Cache-Control', 'no-store');
    let delivery: Promise<void> | undefined;
    const deliver = (): Promise<void> => (delivery ??= this.deliver(response, send));
    let enhancers = this.shared;
    try {
      enhancers ??= await this.enhancersFor(args[0]);
      await enhancers.guardsAndInterceptors(...args, deliver);
    } catch (error) {
      if (!delivery) return this.refuse(error, args, enhancers?.filters ?? []);
    }
    // An interceptor that answers from its own cache never calls the handler.
    await deliver();
  }

  private async deliver(response: ServerResponse, send: () => void | Promise<void>): Promise<void> {
    if (response.headersSent) return;
    for (const { name, value } of this.headers)
      response.setHeader(name, typeof value === 'function' ? value() : value);
    await andThen(send(), () => ignoreLaterWrites(response));
  }

  private async refuse(
    error: unknown,
    args: HandlerArguments,
    filters: readonly BoundFilter[],
  ): Promise<void> {
    const filter = filters.find(
      ({ exceptionMetatypes: types }) => types.length === 0 || types.some((type) => error instanceof type),
    );
    if (filter) await filter.func(error, hostOf(args));
    else new BaseExceptionFilter(this.nest.adapter).catch(error, hostOf(args));
  }

  private async enhancersFor(request: object): Promise<Enhancers> {
    const { moduleRef } = this.nest;
    const contextId = ContextIdFactory.getByRequest(request);
    const provided = this.isDurable ? contextId.payload : Object.assign(request, contextId.payload);
    moduleRef.registerRequestByContextId(provided, contextId);
    return this.enhancersOf(await moduleRef.resolve(this.route.controller, contextId), contextId);
  }

  private enhancersOf(instance: DecoratedController, contextId?: ContextId): Enhancers {
    const { creator } = this.nest;
    const handler = Reflect.get(instance, 'serve') as (...args: unknown[]) => unknown;
    const kinds = { guards: true, interceptors: true, filters: false };
    const { moduleKey, providerId } = this;
    return {
      // prettier-ignore
      guardsAndInterceptors: creator.create(instance, handler, 'serve', undefined, undefined, contextId, providerId, kinds),
      filters: filtersOf(creator, instance, handler, moduleKey, contextId, providerId),
    };
  }
}

function hostOf(args: HandlerArguments): ArgumentsHost {
  const at = (index: number) => (): unknown => args[index];
  return {
    getType: () => 'http',
    getArgs: () => args,
    getArgByIndex: (index: number) => args[index],
    switchToHttp: () => ({ getRequest: at(0), getResponse: at(1), getNext: at(2) }),
    switchToRpc: () => ({ getData: at(0), getContext: at(1) }),
    switchToWs: () => ({ getClient: at(0), getData: at(1), getPattern: at(2) }),
  } as ArgumentsHost;
}
