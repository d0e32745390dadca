// This folder ties the library to Nest. `AssetsModule` defines the providers, `AppBinding` acts at each step of the app's
// life, `routing/` takes a request to the module, and `platforms/` holds all that differs between the adapters.

import {
  type DynamicModule,
  Inject,
  type InjectionToken,
  Logger,
  Module,
  type ModuleMetadata,
  type Provider,
} from '@nestjs/common';
import { AssetEnvironment } from '../asset-environment.js';
import { AssetRuntime } from '../asset-runtime.js';
import type { AppLog } from '../core/messages/log.js';
import type { AssetsOptions } from '../options/assets-options.js';
import { settingsOf } from '../options/settings.js';
import { AppBinding, NEST_CLASSES_TOKEN, RUNTIME_TOKEN } from './app-binding.provider.js';
import { createEndpoint } from './assets.controller.js';
import {
  type AssetsModuleAsyncOptions,
  type AssetsModuleOptions,
  asyncOptionsProviders,
  explainShapeInFactory,
  type ModuleShape,
  OPTIONS_TOKEN,
  splitOptions,
} from './module-options.js';
import { loadNestClasses, refuseOldNest } from './nest-internals.js';
import { Registration } from './registration.js';
import { ServedRoots, ServedRootsModule } from './served-roots.js';
import { ViewHelpers } from './view-helpers.provider.js';

const SILENT: AppLog = { warn: () => undefined, error: () => undefined };

/** Gives an app cache-busted URLs, view helpers and a route that serves the files. */
@Module({})
export class AssetsModule {
  /**
   * Unset in preview mode, where Nest calls no constructor.
   * @internal
   */
  private readonly binding?: AppBinding;

  /** @internal */
  constructor(@Inject(AppBinding) binding: AppBinding) {
    this.binding = binding;
  }

  static forRoot(options: AssetsModuleOptions): DynamicModule {
    return defineModule(...splitOptions(options));
  }

  static forRootAsync(options: AssetsModuleAsyncOptions): DynamicModule {
    return defineModule(options, asyncOptionsProviders(options), options.imports);
  }

  /**
   * Nest's only call between the app's own set-up and the registration of routes.
   * @internal
   */
  configure(): void {
    this.binding?.bindToHttp();
  }
}

function defineModule(
  { name, isGlobal = true, decorators = [], serve = true }: ModuleShape,
  optionsProviders: readonly Provider[],
  imports?: ModuleMetadata['imports'],
): DynamicModule {
  refuseOldNest();
  const endpoint = serve ? createEndpoint(decorators) : undefined;
  const context = { guarded: endpoint?.guarded, served: serve, misplaced: explainShapeInFactory };
  const token = getAssetsToken(name);
  const log = new Logger(name === undefined ? 'Assets' : `Assets:${name}`);
  const providers: Provider[] = [
    ...optionsProviders,
    {
      provide: Registration,
      inject: [OPTIONS_TOKEN, ServedRoots],
      useFactory: (options: AssetsOptions, roots: ServedRoots) => {
        const settings = settingsOf(options, context);
        const isUrlsOnly = !serve && !settings.archive;
        const uploadRoots = (): string[] => roots.uploads();
        return roots.add(
          new Registration(name, isGlobal, endpoint, { ...settings, isUrlsOnly, uploadRoots }),
        );
      },
    },
    // Nothing is read before this factory runs, so a test that replaces the environment needs no build.
    {
      provide: token,
      inject: [Registration, ServedRoots],
      useFactory: async ({ settings }: Registration, roots: ServedRoots) => {
        await roots.mostAreKnown();
        return new AssetEnvironment(await AssetRuntime.read(settings, log, name));
      },
    },
    {
      provide: RUNTIME_TOKEN,
      inject: [token, Registration, ServedRoots],
      useFactory: async (assets: AssetEnvironment, { settings }: Registration, roots: ServedRoots) => {
        const runtime =
          AssetEnvironment.runtimeOf(assets) ??
          (await AssetRuntime.read({ ...settings, archive: undefined }, SILENT).catch(() => null));
        const otherRoots = await roots.all();
        // With no route of its own it only makes URLs, for files that something else may serve.
        await runtime?.publish(settings.isUrlsOnly ? [] : otherRoots);
        return runtime;
      },
    },
    {
      provide: ViewHelpers,
      inject: [token, Registration],
      useFactory: (assets: AssetEnvironment, { settings }: Registration) =>
        new ViewHelpers(assets, settings.helpers),
    },
    // Inside an object, since Nest's `instrument` option may wrap each function that a provider has.
    { provide: NEST_CLASSES_TOKEN, useFactory: async () => ({ classes: await loadNestClasses() }) },
    AppBinding,
  ];
  return {
    module: AssetsModule,
    global: isGlobal,
    imports: [ServedRootsModule, ...(imports ?? [])],
    controllers: endpoint ? [endpoint.controller] : [],
    providers,
    exports: [token],
  };
}

/** The injection token of a registration's `AssetEnvironment`. */
export function getAssetsToken(name?: string): InjectionToken<AssetEnvironment> {
  return name === undefined ? AssetEnvironment : `AssetEnvironment:${name}`;
}

/** Injects the `AssetEnvironment` of the registration with this `name`. */
export function InjectAssets(name?: string): PropertyDecorator & ParameterDecorator {
  return Inject(getAssetsToken(name));
}
