import { All, Controller, Inject, Req, Res, type Type, VERSION_NEUTRAL } from '@nestjs/common';
import type { ModuleShape } from './module-options.js';
import type { RouteHandler } from './platform.js';
import { RouteMount } from './route-mount.js';

/** Serves the files. Each registration mounts a subclass of its own, which carries its path and decorators. */
export class AssetsController {
  /** @internal */
  protected readonly mount: RouteMount;

  /** @internal */
  constructor(mount: RouteMount) {
    this.mount = mount;
  }
}

export interface AssetRoute {
  readonly controller: Type<AssetsController>;
  readonly handler: RouteHandler;
  readonly guarded: boolean;
}

/** Metadata that Nest itself reads, and would apply twice if the class had it too. */
const NEST_METADATA = /^(?:__\w+__|path|method|design:\w+)$/;

export function createAssetRoute(decorators: NonNullable<ModuleShape['decorators']>): AssetRoute {
  @Controller({ version: VERSION_NEUTRAL })
  class MountedController extends AssetsController {
    constructor(@Inject(RouteMount) mount: RouteMount) {
      super(mount);
    }

    // With `@Res()`, Nest ignores the result, so no interceptor can change the bytes.
    @All()
    serve(@Req() request: unknown, @Res() response: unknown): void | Promise<void> {
      return this.mount.answer(request, response);
    }
  }
  Object.defineProperty(MountedController, 'name', { value: AssetsController.name });
  Reflect.defineMetadata('swagger/apiExcludeController', [true], MountedController);

  const { prototype } = MountedController;
  const descriptor = Object.getOwnPropertyDescriptor(prototype, 'serve')!;
  const decorated = Reflect.decorate([...decorators] as MethodDecorator[], prototype, 'serve', descriptor);
  Object.defineProperty(prototype, 'serve', decorated);
  const handler = decorated.value as RouteHandler;

  // Some guards look for `@Public()` on the handler, and some on the class.
  for (const key of Reflect.getOwnMetadataKeys(handler)) {
    if (!NEST_METADATA.test(String(key)))
      Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, handler), MountedController);
  }
  const guards = Reflect.getMetadata('__guards__', handler) as unknown[] | undefined;
  return { controller: MountedController, handler, guarded: Boolean(guards?.length) };
}
