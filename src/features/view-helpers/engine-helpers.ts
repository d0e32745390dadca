// This folder gives the view helpers to view engines. `helper-table.ts` lists the helpers, and Handlebars, Liquid and
// Nunjucks each have a file that adapts them. Other engines get them as locals.

import { AssetConfigError } from '../../core/messages/errors.js';
import { PageMemory } from '../../core/html/page-memory.js';
import type { TagAttributes } from '../../core/html/tag-options.js';
import { callFromHandlebars, handlebarsIn, isHandlebarsCall, registerWithHandlebars } from './handlebars.js';
import { type AssetMarkup, type AssetValues, hasMethods, type Helper, helperTable } from './helper-table.js';
import { isLiquid, registerWithLiquid } from './liquid.js';
import { callFromNunjucks, isNunjucks, isNunjucksContext, registerWithNunjucks } from './nunjucks.js';

/** The helpers by their names in a template, such as `asset_url`. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Each engine has its own type for a helper.
export type HelperFunctions = Record<string, (...args: any[]) => any>;

/** Gives view engines the helpers of one registration. */
export class EngineHelpers {
  /**
   * The name of the local that holds a render's `PageMemory`. It is a string, since Express 5.0 would not copy
   * a symbol.
   */
  private readonly pageKey: string;
  private readonly helpers: readonly Helper[];
  private hasEngine = false;

  constructor(prefix: string, values: AssetValues, pages: AssetMarkup) {
    this.pageKey = `__${prefix}_page`;
    this.helpers = helperTable(prefix, values, pages);
  }

  register(engine: unknown): void {
    const registry = handlebarsIn(engine);
    if (registry) registerWithHandlebars(registry, this.helpers, this.pageKey);
    else if (isNunjucks(engine)) registerWithNunjucks(engine, this.helpers, this.pageKey);
    else if (isLiquid(engine)) registerWithLiquid(engine, this.helpers);
    else {
      throw new AssetConfigError(
        `registerHelpers takes a Nunjucks environment, a Liquid engine or Handlebars. ${fixFor(engine)}`,
      );
    }
    this.hasEngine = true;
  }

  /**
   * Adapters copy the locals, in order, at the start of each render. The first getter uses that moment to start a new
   * `PageMemory`, which the view then shares with its layout and partials. Its nonce is that of the getter's holder.
   */
  locals(withHelpers: boolean): PropertyDescriptorMap | undefined {
    if (!this.hasEngine && !withHelpers) return undefined;
    let latest = new PageMemory();
    const locals: PropertyDescriptorMap = {
      [this.pageKey]: local(function (this: { cspNonce?: unknown }) {
        return (latest = new PageMemory(this.cspNonce));
      }),
    };
    for (const helper of withHelpers ? this.helpers : [])
      locals[helper.name] = local(() => this.asFunction(helper, latest));
    return locals;
  }

  /** They may serve any number of renders, so they remember none. */
  functions(): HelperFunctions {
    return Object.fromEntries(
      this.helpers.map((helper) => [helper.name, this.asFunction(helper, undefined)]),
    );
  }

  private asFunction(helper: Helper, page: PageMemory | undefined): (...args: unknown[]) => unknown {
    const { pageKey } = this;
    return function (this: { cspNonce?: unknown } | undefined, ...args: unknown[]): unknown {
      // In Nunjucks, a local hides the global of the same name.
      if (isNunjucksContext(this)) return callFromNunjucks(helper, this, args, page);
      if (isHandlebarsCall(args)) return callFromHandlebars(helper, args, pageKey);
      const attributes = args[Number(helper.takesName)] as TagAttributes | undefined;
      // EJS and Eta call a helper as a method of the render's data.
      const nonce = this?.cspNonce;
      return helper.run(args[0] as string, attributes, page ?? (nonce ? new PageMemory(nonce) : undefined));
    };
  }
}

function local(get: () => unknown): PropertyDescriptor {
  return { get, enumerable: true, configurable: true };
}

function fixFor(engine: unknown): string {
  if (hasMethods(engine, 'Environment')) return 'Give it the result of nunjucks.configure(), not the module.';
  if (
    hasMethods(engine, 'Liquid') ||
    hasMethods((engine as { prototype?: unknown })?.prototype, 'registerFilter')
  )
    return 'Give it the result of new Liquid().';
  return 'For EJS, Pug and Eta, set the option helpers: { locals: true }. For JSX, call tagList().';
}
