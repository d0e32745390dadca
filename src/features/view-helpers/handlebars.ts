import { AssetConfigError } from '../../core/messages/errors.js';
import { entities } from '../../core/text/parsers.cjs';
import type { PageMemory } from '../../core/html/tag-options.js';
import { hasMethods, type Helper, mapValues } from './helper-table.js';

export interface Handlebars {
  registerHelper(name: string, helper: (...args: unknown[]) => unknown): unknown;
}

/** Handlebars passes this as a helper's last argument. */
interface Call {
  readonly hash?: object;
  readonly data?: Frame;
}

interface Frame {
  readonly root?: Readonly<Record<string, PageMemory | undefined>>;
  readonly _parent?: Frame;
}

/** `import * as hbs` gives the engine as `default`, and express-handlebars holds it as `handlebars`. */
export function handlebarsIn(engine: unknown): Handlebars | undefined {
  const { default: exported, handlebars } = (engine ?? {}) as Record<string, unknown>;
  return [exported, handlebars, engine].find((part): part is Handlebars =>
    hasMethods(part, 'registerHelper'),
  );
}

export function registerWithHandlebars(
  engine: Handlebars,
  helpers: readonly Helper[],
  pageKey: string,
): void {
  const pagesByFrame = new WeakMap<Frame, PageMemory>();
  // A template that is run by hand has no locals of ours. Its outermost data frame stands for the render.
  const pageOf = (data: Frame | undefined): PageMemory => {
    let frame = data ?? {};
    while (frame._parent) frame = frame._parent;
    const page = data?.root?.[pageKey] ?? pagesByFrame.get(frame) ?? new Set();
    pagesByFrame.set(frame, page);
    return page;
  };

  for (const helper of helpers) {
    const { name, takesName, isMarkup } = helper;
    engine.registerHelper(name, (...args: unknown[]): unknown => {
      const { hash = {}, data } = args.pop() as Call;
      if (args.length !== Number(takesName)) {
        const usage = takesName ? `{{${name} "name"}}` : `{{${name}}}`;
        throw new AssetConfigError(
          `${name} got ${args.length} arguments. Write ${usage}, with any attributes as key=value.`,
        );
      }
      const asset = plainText(args[0]) as string;
      if (!isMarkup) return helper.run(asset, undefined, undefined);
      const html = helper.run(asset, mapValues(hash, plainText), pageOf(data));
      // Handlebars does not escape what has `toHTML`.
      return { toHTML: (): unknown => html, toString: (): unknown => html };
    });
  }
}

/** A `SafeString` is escaped already. We escape all values, so undo that first. */
function plainText(value: unknown): unknown {
  return hasMethods(value, 'toHTML')
    ? entities().decodeHTML(String((value as { toHTML(): unknown }).toHTML()))
    : value;
}
