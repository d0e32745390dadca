import { All, Controller, Get, Req, Res, type Type, VERSION_NEUTRAL } from '@nestjs/common';
import { notesOf } from '../core/http/request-notes.js';
import type { ModuleShape } from './module-options.js';
import { GUARDS_METADATA, hideFromRouting } from './nest-internals.js';

/**
 * What `forRoutes(AssetsController)` binds middleware to. Nothing is served there.
 * @internal
 */
export const ANY_ASSET = '/nestjs-assets/-/-/-/-/:controller';

/**
 * Marks the handler's result, which a cache interceptor may store and replay in place of a call. It is a number, since
 * what a refusal quotes from a request is text.
 * @internal
 */
export const FILE_RESULT = 7_301_946_528_113_579;

/**
 * What a mount leaves on a request when it hands it to Nest, so that the controller can hand it back.
 * @internal
 */
export interface Handover {
  readonly mount: { sendAfterGuards(request: object, response: unknown, handover: Handover): Promise<void> };
  readonly allowCaching: () => void;
  isSending: boolean;
  /** An interceptor has answered or thrown, though the call of the controller that it began may yet arrive. */
  isRefused?: boolean;
  /** Set where interceptors run. It takes the sending of the file, to do it once they have all agreed. */
  postpone?: (send: () => Promise<void>) => void;
}

/** @internal */
export function handOver(request: object, handover: Handover): void {
  notesOf<{ handover: Handover }>(request).handover = handover;
}

/** @internal */
export function handoverOf(request: object): Handover {
  return notesOf<{ handover: Handover }>(request).handover!;
}

/** Serves the files. Each registration mounts a subclass of its own, which carries its path and decorators. */
@Controller({ version: VERSION_NEUTRAL })
export class AssetsController {
  /** @internal */
  @All(ANY_ASSET)
  async serve(request: object, response: unknown): Promise<object> {
    const handover = handoverOf(request);
    const send = (): Promise<void> => handover.mount.sendAfterGuards(request, response, handover);
    if (handover.postpone) handover.postpone(send);
    else await send();
    return { nestjsAssets: FILE_RESULT };
  }
}

/**
 * One registration's controller, with the app's `decorators` on it.
 * @internal
 */
export interface AssetEndpoint {
  readonly controller: Type<AssetsController>;
  /** The controller's method, as `decorators` left it. */
  readonly method: object;
  readonly isDecorated: boolean;
  readonly guarded: boolean;
}

/** Metadata that Nest itself reads, and would apply twice if the class had it too. */
const NEST_METADATA = /^(?:__\w+__|path|method|design:\w+)$/;

/** @internal */
export function createEndpoint(decorators: NonNullable<ModuleShape['decorators']>): AssetEndpoint {
  @Controller({ version: VERSION_NEUTRAL })
  class RegistrationController extends AssetsController {
    // With `@Res()`, Nest ignores the result, so no interceptor can change the bytes.
    override serve(@Req() request: object, @Res() response: unknown): Promise<object> {
      return super.serve(request, response);
    }
  }
  Reflect.defineMetadata('swagger/apiExcludeController', [true], RegistrationController);
  Object.defineProperty(RegistrationController, 'name', { value: AssetsController.name });

  // A decorator that takes no key can only be meant for a class.
  const forClass = decorators.filter(({ length }) => length === 1) as ClassDecorator[];
  const forMethod = decorators.filter(({ length }) => length !== 1) as MethodDecorator[];
  const { prototype } = RegistrationController;
  const descriptor = Object.getOwnPropertyDescriptor(prototype, 'serve')!;
  const decorated = Reflect.decorate(forMethod, prototype, 'serve', descriptor);
  Object.defineProperty(prototype, 'serve', decorated);
  const handler = decorated.value as object;

  // Some guards look for `@Public()` on the handler, and some on the class.
  for (const key of Reflect.getOwnMetadataKeys(handler)) {
    if (!NEST_METADATA.test(String(key)))
      Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, handler), RegistrationController);
  }
  const controller = Reflect.decorate(forClass, RegistrationController) as Type<AssetsController>;
  hideFromRouting(controller);
  const guarded = hasMetadata({ controller, method: handler }, GUARDS_METADATA);
  return { controller, method: handler, isDecorated: decorators.length > 0, guarded };
}

/**
 * A factory may give the path, so no decorator can.
 * @internal
 */
export function declarePath({ method }: AssetEndpoint, routePath: string): void {
  Get(catchAllPath(routePath))({}, 'serve', { value: method });
}

/** @internal */
export function catchAllPath(routePath: string): string {
  return `${routePath}/{*assetPath}`;
}

/**
 * Whether the class or its method has guards, say.
 * @internal
 */
export function hasMetadata(
  { controller, method }: Pick<AssetEndpoint, 'controller' | 'method'>,
  key: string | symbol,
): boolean {
  return [controller, method].some(
    (target) => (Reflect.getMetadata(key, target) as unknown[] | undefined)?.length,
  );
}
