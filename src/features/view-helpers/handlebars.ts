import { AssetConfigError } from '../../core/messages/errors.js';
import { memoize } from '../../core/tasks/memoize.js';
import { entities } from '../../core/text/parsers.cjs';
import { PageMemory } from '../../core/html/page-memory.js';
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
  readonly root?: Readonly<Record<string, unknown>>;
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
  for (const helper of helpers)
    engine.registerHelper(helper.name, (...args) => callFromHandlebars(helper, args, pageKey));
}

export function isHandlebarsCall(args: readonly unknown[]): boolean {
  return hasMethods(args.at(-1), 'lookupProperty');
}

export function callFromHandlebars(helper: Helper, args: readonly unknown[], pageKey: string): unknown {
  const { name, takesName, isMarkup } = helper;
  const { hash = {}, data } = args.at(-1) as Call;
  if (args.length - 1 !== Number(takesName)) {
    const usage = takesName ? `{{${name} "name"}}` : `{{${name}}}`;
    throw new AssetConfigError(
      `${name} got ${args.length - 1} arguments. Write ${usage}, with any attributes as key=value.`,
    );
  }
  const page = isMarkup ? pageOf(data, pageKey) : undefined;
  const result = helper.run(plainText(args[0]) as string, mapValues(hash, plainText), page);
  // Handlebars does not escape what has `toHTML`.
  return isMarkup ? { toHTML: (): unknown => result, toString: (): unknown => result } : result;
}

/** A template that is run by hand has no locals of ours. Its outermost data frame stands for the render. */
function pageOf(data: Frame | undefined, pageKey: string): PageMemory {
  let frame = data ?? {};
  while (frame._parent) frame = frame._parent;
  const page = (data?.root?.[pageKey] as PageMemory | undefined) ?? pageOfFrame(frame);
  page.cspNonce = data?.root?.cspNonce ?? page.cspNonce;
  return page;
}

const pageOfFrame = memoize<Frame, PageMemory>(() => new PageMemory());

/** A `SafeString` is escaped already. We escape all values, so undo that first. */
function plainText(value: unknown): unknown {
  return hasMethods(value, 'toHTML')
    ? entities().decodeHTML(String((value as { toHTML(): unknown }).toHTML()))
    : value;
}
