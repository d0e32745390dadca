import { AssetConfigError } from '../../core/messages/errors.js';
import { isObject } from '../../core/text/json-text.js';
import { entities } from '../../core/text/parsers.cjs';
import { PageMemory } from '../../core/html/page-memory.js';
import { hasMethods, type Helper, mapValues } from './helper-table.js';

type Render = (template: unknown, data?: unknown, ...rest: unknown[]) => unknown;

export interface Nunjucks {
  addGlobal(name: string, value: unknown): unknown;
  getFilter(name: string): (value: unknown) => unknown;
  render: Render;
  renderString: Render;
}

/** The `this` of a function that a template calls. */
export interface NunjucksContext {
  readonly env: Nunjucks;
  lookup(name: string): unknown;
}

export function isNunjucks(engine: unknown): engine is Nunjucks {
  return hasMethods(engine, 'addGlobal', 'getFilter', 'render', 'renderString');
}

export function isNunjucksContext(value: unknown): value is NunjucksContext {
  return hasMethods(value, 'lookup') && isNunjucks((value as NunjucksContext).env);
}

/** As globals, since an imported macro sees nothing else. */
export function registerWithNunjucks(engine: Nunjucks, helpers: readonly Helper[], pageKey: string): void {
  // Nunjucks gives each include and import a context of its own, so only these methods know a whole render.
  let running: PageMemory | undefined;
  for (const method of ['render', 'renderString'] as const) {
    const render = engine[method].bind(engine);
    engine[method] = (template, data, ...rest): unknown => {
      const outer = running;
      running ??= new PageMemory(isObject(data) ? data.cspNonce : undefined);
      try {
        // The data carries the page past an asynchronous filter or loader.
        return typeof data === 'function'
          ? render(template, { [pageKey]: running }, data)
          : render(template, { ...(data as object), [pageKey]: running }, ...rest);
      } finally {
        running = outer;
      }
    };
  }
  for (const helper of helpers) {
    engine.addGlobal(helper.name, function (this: NunjucksContext, ...args: unknown[]): unknown {
      return callFromNunjucks(
        helper,
        this,
        args,
        (this.lookup(pageKey) as PageMemory | undefined) ?? running,
      );
    });
  }
}

export function callFromNunjucks(
  helper: Helper,
  context: NunjucksContext,
  args: readonly unknown[],
  page: PageMemory | undefined,
): unknown {
  const asset = plainText(args[0]) as string;
  // Keyword arguments come as a last object, with a mark.
  const attributes: Record<string, unknown> = {};
  for (const given of args.slice(Number(helper.takesName))) {
    if (given !== undefined && given !== null && (!isObject(given) || given instanceof String))
      throw new AssetConfigError(`${helper.name} takes its attributes as key=value, or as an object.`);
    Object.assign(attributes, given);
  }
  delete attributes.__keywords;
  // A template that is run by hand has no page of ours.
  page ??= new PageMemory(context.lookup('cspNonce'));
  const result = helper.run(asset, mapValues(attributes, plainText), page);
  return helper.isMarkup ? context.env.getFilter('safe')(result) : result;
}

/** A `SafeString`, such as a macro's result, is escaped already. We escape all values, so undo that first. */
function plainText(value: unknown): unknown {
  return value instanceof String ? entities().decodeHTML(value.toString()) : value;
}
