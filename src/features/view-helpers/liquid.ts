import { AssetConfigError } from '../../core/messages/errors.js';
import { isObject } from '../../core/text/json-text.js';
import type { PageMemory } from '../../core/html/tag-options.js';
import { hasMethods, type Helper, mapValues } from './helper-table.js';

export interface Liquid {
  registerFilter(
    name: string,
    filter: { raw: boolean; handler(this: FilterCall, input: unknown, ...args: unknown[]): unknown },
  ): unknown;
}

interface FilterCall {
  readonly context: { readonly memoryLimit?: object };
}

export function isLiquid(engine: unknown): engine is Liquid {
  return hasMethods(engine, 'registerFilter', 'parseAndRender');
}

export function registerWithLiquid(engine: Liquid, helpers: readonly Helper[]): void {
  const pages = new WeakMap<object, PageMemory>();
  const pageOf = ({ context }: FilterCall): PageMemory => {
    // `{% render %}` makes a new context, which shares the limits of the whole render.
    const render = context.memoryLimit ?? context;
    const page = pages.get(render) ?? new Set();
    pages.set(render, page);
    return page;
  };

  for (const helper of helpers) {
    engine.registerFilter(helper.name, {
      raw: helper.isMarkup,
      handler(input, ...args): unknown {
        const asset = plainValue(input) as string;
        if (!helper.isMarkup) return helper.run(asset, undefined, undefined);
        return helper.run(asset, mapValues(attributesOf(helper, args), plainValue), pageOf(this));
      },
    });
  }
}

/** Liquid passes each keyword argument as a pair. */
function attributesOf({ name }: Helper, args: readonly unknown[]): object {
  const pairs = args.map(plainValue).flatMap((given): [string, unknown][] => {
    if (Array.isArray(given) && given.length === 2) return [given as [string, unknown]];
    if (isObject(given) || given === undefined || given === null) return Object.entries(given ?? {});
    throw new AssetConfigError(`${name} takes its attributes by name, as in "${name}: defer: true".`);
  });
  return Object.fromEntries(pairs);
}

/** `nil`, `empty` and the app's own drops are objects that stand for a value. */
function plainValue(value: unknown): unknown {
  return hasMethods(value, 'liquidMethodMissing') ? (value as object).valueOf() : value;
}
