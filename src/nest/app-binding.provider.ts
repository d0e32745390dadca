import {
  type BeforeApplicationShutdown,
  Inject,
  Injectable,
  type OnApplicationBootstrap,
  type OnApplicationShutdown,
  type OnModuleInit,
} from '@nestjs/common';
import {
  type AbstractHttpAdapter,
  ApplicationConfig,
  HttpAdapterHost,
  ModuleRef,
  ModulesContainer,
} from '@nestjs/core';
import type { AssetRuntime } from '../asset-runtime.js';
import { canEditLastHeaders } from '../core/http/write/node-internals.js';
import { AssetConfigError } from '../core/messages/errors.js';
import { AssetMount } from './routing/asset-mount.js';
import { AssetRouter } from './routing/asset-router.js';
import { checkOutsideVite, startVite } from './development.js';
import { ExpressPlatform } from './platforms/express.platform.js';
import { FastifyPlatform } from './platforms/fastify.platform.js';
import {
  checkNest,
  missingInternal,
  type NestClasses,
  type NestServices,
  refuseHiddenRoutes,
} from './nest-internals.js';
import { NodePlatform } from './platforms/node.platform.js';
import { PageRewriting } from '../features/rewrite-html/page-rewriting.js';
import type { Platform } from './platforms/platform.js';
import { AssetMiddleware } from './routing/asset-middleware.js';
import { watchExclusions } from './routing/middleware-exclusions.js';
import { Registration } from './registration.js';
import { checkPageRoutes, renderPages } from './render-page.js';
import { refuseServeStaticOver } from './serve-static-overlap.js';
import { ViewFolders } from './view-folders.js';
import { ViewHelpers } from './view-helpers.provider.js';

export const RUNTIME_TOKEN = 'AssetRuntime';
export const NEST_CLASSES_TOKEN = 'NestClasses';

/** Ties one registration to the life of the app. */
@Injectable()
export class AppBinding
  implements OnModuleInit, OnApplicationBootstrap, BeforeApplicationShutdown, OnApplicationShutdown
{
  /** What is left to do once Nest has registered the app's routes. */
  private readonly finishing: (() => void)[] = [];
  private readonly views?: ViewFolders;
  private readonly middleware?: AssetMiddleware;
  private mount?: AssetMount;
  private isMounted = false;
  /** Only the binding that has mounted all registrations has it. */
  private platform?: Platform;

  constructor(
    /** It is `null` if a test has replaced the environment and there is no build. */
    @Inject(RUNTIME_TOKEN) private readonly runtime: AssetRuntime | null,
    @Inject(Registration) private readonly registration: Registration,
    @Inject(ViewHelpers) private readonly helpers: ViewHelpers,
    @Inject(HttpAdapterHost) private readonly host: HttpAdapterHost,
    @Inject(ApplicationConfig) private readonly config: ApplicationConfig,
    @Inject(ModuleRef) private readonly moduleRef: ModuleRef,
    @Inject(ModulesContainer) private readonly modules: ModulesContainer,
    @Inject(NEST_CLASSES_TOKEN) private readonly loaded: { classes: NestClasses },
  ) {
    if (runtime?.features.vite) this.views = new ViewFolders(host.httpAdapter);
    if (runtime && registration.endpoint) {
      this.middleware = new AssetMiddleware(host.httpAdapter);
      watchExclusions(loaded.classes, config, runtime.log);
    }
  }

  /** Not called in a worker or a microservice, which have no HTTP server. */
  bindToHttp(): void {
    const { runtime, registration } = this;
    const { assets } = this.helpers;
    registration.refuseClashes(this.modules);
    const locals = this.helpers.locals();
    const rewrites = runtime !== null && registration.settings.rewriteHtml;
    const { site } = registration.settings;
    checkPageRoutes(
      this.modules,
      this.allBindings
        .filter((other) => other.registration.settings.site)
        .map((other) => other.registration.name),
    );
    if (!registration.endpoint && !locals && !rewrites && !site) return;

    const platform = platformOf(this.host.httpAdapter);
    if (registration.endpoint && !this.isMounted) this.mountAll(platform);
    if (locals) platform.addViewLocals(locals);
    if (site) renderPages(registration.name, assets, this.mount, platform, this.nest);
    if (rewrites) platform.rewritePages(new PageRewriting(() => runtime.urlRewriter()));
  }

  async onModuleInit(): Promise<void> {
    this.registration.refuseClashes(this.modules);
    if (this.runtime && this.registration.folder !== undefined && this.registration.endpoint)
      refuseServeStaticOver(this.modules, this.registration.folder);
    for (const step of this.finishing.splice(0)) step();

    const { runtime, views } = this;
    const { endpoint } = this.registration;
    if (this.isMounted && !(await canEditLastHeaders()))
      throw missingInternal('a hook on the last headers of a response, as Node and Bun have');
    if (runtime) await checkOutsideVite(runtime);
    if (runtime && endpoint && views && this.isMounted)
      await startVite(runtime, this.host.httpAdapter, views);
    else await runtime?.features.vite?.embedded.readConfig();
  }

  onApplicationBootstrap(): void {
    this.platform?.checkAttached?.();
  }

  /** The HTTP server closes next, and would wait for Vite's WebSockets. */
  async beforeApplicationShutdown(): Promise<void> {
    await this.runtime?.features.vite?.embedded.close();
  }

  async onApplicationShutdown(): Promise<void> {
    await this.runtime?.close();
  }

  private get nest(): NestServices {
    const { host, config, moduleRef, modules, loaded } = this;
    return { adapter: host.httpAdapter, classes: loaded.classes, config, moduleRef, modules };
  }

  private get allBindings(): AppBinding[] {
    return [...this.modules.values()]
      .map(({ providers }): unknown => providers.get(AppBinding)?.instance)
      .filter((binding) => binding instanceof AppBinding);
  }

  /** Paths may nest, so one router has all registrations. The first to be called sets it up. */
  private mountAll(platform: Platform): void {
    checkNest(this.nest);
    this.platform = platform;
    const mounts: AssetMount[] = [];
    const rewrites = this.allBindings.some(({ registration }) => registration.settings.rewriteHtml);
    for (const binding of this.allBindings) {
      binding.isMounted = true;
      const { runtime, registration, middleware, nest } = binding;
      if (!runtime || !registration.endpoint || !middleware) continue;
      binding.mount = new AssetMount(runtime, registration.endpoint, middleware, platform, nest, rewrites);
      mounts.push(binding.mount);
    }
    const router = new AssetRouter(mounts);
    platform.attach(router);
    this.finishing.push(refuseHiddenRoutes(this.host.httpAdapter), () => {
      // Shortest path first: the last to bypass the framework is asked first.
      for (const mount of router.mounts.toReversed()) mount.start();
      platform.finish();
    });
  }
}

function platformOf(adapter: AbstractHttpAdapter): Platform {
  if (adapter.getType() === 'express') return new ExpressPlatform(adapter);
  if (adapter.getType() === 'fastify') return new FastifyPlatform(adapter.getInstance());
  if (adapter.getType() === 'node') return new NodePlatform(adapter);
  throw new AssetConfigError(
    `AssetsModule serves on Express, Fastify and NodeAdapter, not on "${adapter.getType()}". Set "serve" to false for URLs only.`,
  );
}
