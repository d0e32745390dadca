import { AssetConfigError } from '../../core/messages/errors.js';
import { isObject } from '../../core/text/json-text.js';
import { PageMemory } from '../../core/html/page-memory.js';
import { hasMethods, type Helper, mapValues } from './helper-table.js';

export interface Liquid {
  readonly renderer: { renderTemplates(templates: unknown, context: Context, ...rest: unknown[]): unknown };
  registerFilter(
    name: string,
    filter: { raw: boolean; handler(this: FilterCall, input: unknown, ...args: unknown[]): unknown },
  ): unknown;
}

interface FilterCall {
  readonly context: Context;
}

interface Context {
  readonly memoryLimit?: object;
  /** The data that the render was given. */
  readonly environments?: { readonly cspNonce?: unknown };
}

export function isLiquid(engine: unknown): engine is Liquid {
  return hasMethods(engine, 'registerFilter', 'parseAndRender');
}

export function registerWithLiquid(engine: Liquid, helpers: readonly Helper[]): void {
  const pages = new WeakMap<object, PageMemory>();
  const pageOf = (context: Context): PageMemory => {
    // `{% render %}` makes a new context, which shares the limits of the whole render.
    const render = context.memoryLimit ?? context;
    const page = pages.get(render) ?? new PageMemory(context.environments?.cspNonce);
    pages.set(render, page);
    return page;
  };
  // Only the first context of a render has its data, and the first helper may be called from a partial.
  const { renderer } = engine;
  const renderTemplates = renderer.renderTemplates.bind(renderer);
  renderer.renderTemplates = (templates, context, ...rest): unknown => {
    pageOf(context);
    return renderTemplates(templates, context, ...rest);
  };

  for (const helper of helpers) {
    engine.registerFilter(helper.name, {
      raw: helper.isMarkup,
      handler(input, ...args): unknown {
        const asset = plainValue(input) as string;
        return helper.run(asset, mapValues(attributesOf(helper, args), plainValue), pageOf(this.context));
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
