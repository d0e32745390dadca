import type { FactoryProvider, ModuleMetadata, Provider, Type } from '@nestjs/common';
import { AssetConfigError } from '../core/messages/errors.js';
import type { AssetsOptions } from '../options/assets-options.js';
import { explainForeignOption } from '../options/foreign-options.js';
import { BOOLEAN, checkOptions, FUNCTION, LIST, type Rules, text } from '../options/option-rules.js';
import { OPTION_RULES } from '../options/option-table.js';

/** These shape the module itself, so Nest needs them before any factory has run. */
export interface ModuleShape {
  /** Makes this a further registration, injected with `@InjectAssets(name)`. */
  name?: string;
  /** Makes the environment injectable in every module. Default: true. */
  isGlobal?: boolean;
  /** Put on the route: `[Public(), SkipThrottle()]`, or `[UseGuards(AdminGuard)]`. */
  decorators?: readonly (MethodDecorator | ClassDecorator)[];
  /** `false` mounts no route: URLs only. Default: true. */
  serve?: boolean;
}

export interface AssetsModuleOptions extends AssetsOptions, ModuleShape {}

/** What `useClass` and `useExisting` point to. */
export interface AssetsOptionsFactory {
  createAssetsOptions(): AssetsOptions | Promise<AssetsOptions>;
}

export interface AssetsModuleAsyncOptions extends ModuleShape {
  /** Modules that the factory, or a guard in `decorators`, depends on. */
  imports?: ModuleMetadata['imports'];
  inject?: FactoryProvider['inject'];
  useFactory?: FactoryProvider<AssetsOptions>['useFactory'];
  useClass?: Type<AssetsOptionsFactory>;
  useExisting?: Type<AssetsOptionsFactory> | string | symbol;
}

export const OPTIONS_TOKEN = 'AssetsOptions';

const SHAPE_RULES: Rules = {
  name: text('a name such as "admin"', /\S/),
  isGlobal: BOOLEAN,
  decorators: {
    expects: 'an array of decorators, such as [Public()]',
    accepts: (value) => Array.isArray(value) && value.every(FUNCTION.accepts),
  },
  serve: BOOLEAN,
};

const ASYNC_RULES: Rules = {
  ...SHAPE_RULES,
  imports: LIST,
  inject: LIST,
  useFactory: FUNCTION,
  useClass: FUNCTION,
  useExisting: {
    expects: 'a class or a token',
    accepts: (value) => ['function', 'string', 'symbol'].includes(typeof value),
  },
};

export function splitOptions(options: AssetsModuleOptions): [ModuleShape, Provider[]] {
  const { name, isGlobal, decorators, serve, ...rest } = options ?? {};
  const shape = { name, isGlobal, decorators, serve };
  checkOptions(shape, SHAPE_RULES);
  // Checked at startup, and with the shape's names in view, so that a misspelt one gets its suggestion.
  const useFactory = (): AssetsOptions => {
    checkOptions(rest, { ...OPTION_RULES, ...SHAPE_RULES }, explainForeignOption);
    return rest;
  };
  return [shape, [{ provide: OPTIONS_TOKEN, useFactory }]];
}

export function asyncOptionsProviders(options: AssetsModuleAsyncOptions): Provider[] {
  checkOptions(options, ASYNC_RULES, (name) =>
    Object.hasOwn(OPTION_RULES, name)
      ? 'belongs in what the factory returns. Move it there.'
      : explainForeignOption(name),
  );
  const { useFactory, useClass, useExisting, inject } = options;
  if ([useFactory, useClass, useExisting].filter(Boolean).length !== 1) {
    throw new AssetConfigError(
      'AssetsModule.forRootAsync needs exactly one of useFactory, useClass and useExisting.',
    );
  }
  if (useFactory) return [{ provide: OPTIONS_TOKEN, useFactory, inject }];
  const fromClass = {
    provide: OPTIONS_TOKEN,
    useFactory: createOptions,
    inject: [(useClass ?? useExisting)!],
  };
  return useClass ? [useClass, fromClass] : [fromClass];
}

export function explainShapeInFactory(name: string): string | undefined {
  return Object.hasOwn(SHAPE_RULES, name)
    ? 'is needed before any factory runs, so a factory cannot return it. Put it beside the factory, in forRootAsync({ ... }).'
    : undefined;
}

function createOptions(factory: AssetsOptionsFactory): AssetsOptions | Promise<AssetsOptions> {
  if (typeof factory.createAssetsOptions === 'function') return factory.createAssetsOptions();
  throw new AssetConfigError(
    `${factory.constructor.name} gives no assets options. Add a createAssetsOptions() method to it.`,
  );
}
