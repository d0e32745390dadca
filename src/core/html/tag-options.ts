import { AssetConfigError } from '../messages/errors.js';
import { isObject } from '../text/json-text.js';
import type { PageMemory } from './page-memory.js';
import { type Attributes, type AttributeValue, checkAttribute } from './tag.js';

/** Attributes for the tags, and two keys that are not attributes. */
export interface TagAttributes {
  /** Writes only the stylesheets, or only the scripts. */
  readonly only?: 'css' | 'js';
  /** In a view, leaves out what this render has already written. */
  readonly once?: boolean;
  readonly [name: string]: AttributeValue;
}

/**
 * What a tag is for, which decides the attributes that it takes. For example, `defer` goes on a script and not
 * on a stylesheet.
 */
export type Role = 'stylesheet' | 'script' | 'legacy' | 'import' | 'preload' | 'nonce';

export interface TagOptions {
  readonly only?: 'css' | 'js';
  readonly once: boolean;
  readonly attributes: Attributes;
}

const SCRIPT_ONLY = ['defer', 'async', 'type', 'nomodule'];
/** What must match between a module and the preloads of its imports. */
const SHARED_WITH_IMPORTS = ['nonce', 'crossorigin', 'referrerpolicy', 'fetchpriority'];

/** With a `page`, its nonce goes on the tags unless the call gives one. */
export function readTagOptions(given: TagAttributes | undefined, page?: PageMemory): TagOptions {
  const { only, once, ...attributes } = readAttributes(given);
  if (only && only !== 'css' && only !== 'js') {
    throw new AssetConfigError(`"only" must be "css" or "js", not ${JSON.stringify(only)}.`);
  }
  const nonce = attributes.nonce ?? page?.nonce;
  if (nonce !== undefined) attributes.nonce = nonce;
  return { only: only as TagOptions['only'], once: Boolean(once), attributes };
}

/** Checks a caller's attributes, and gives them with lower-case names. */
export function readAttributes(given: Attributes | undefined): Record<string, AttributeValue> {
  if (given !== undefined && given !== null && !isObject(given)) {
    throw new AssetConfigError(
      `Attributes come as an object, such as { defer: true }, not as ${JSON.stringify(given)}.`,
    );
  }
  const attributes: Record<string, AttributeValue> = {};
  for (const [name, value] of Object.entries(given ?? {})) {
    checkAttribute(name, value);
    if (/^(?:src|href)$/i.test(name))
      throw new AssetConfigError(`"${name}" comes from the asset's name. Remove the attribute.`);
    // `crossorigin: false` removes an attribute that we would write. A view's unset variable must not do the same.
    if (value !== undefined && value !== null) attributes[name.toLowerCase()] = value;
  }
  return attributes;
}

/** Picks those of the caller's attributes that belong on a tag with this role. */
export function attributesFor(role: Role, attributes: Attributes): Attributes {
  const belongs = (name: string): boolean => {
    if (role === 'nonce') return name === 'nonce';
    if (role === 'import') return SHARED_WITH_IMPORTS.includes(name);
    if (role === 'script') return name !== 'media';
    // SystemJS starts a script only if it runs while the page is being parsed.
    if (role === 'legacy') return !['media', 'defer', 'async', 'type'].includes(name);
    return role === 'preload' || !SCRIPT_ONLY.includes(name);
  };
  const chosen: Record<string, AttributeValue> = {};
  for (const name of Object.keys(attributes)) if (belongs(name)) chosen[name] = attributes[name];
  return chosen;
}

/** Applies `only` and `once`, and notes in `page` that the remaining tags have been written. */
export function selectTags<Item extends { readonly key: string; readonly side: string }>(
  items: readonly Item[],
  { only, once }: Pick<TagOptions, 'only' | 'once'>,
  page: PageMemory | undefined,
): Item[] {
  const chosen = items.filter(({ key, side }) => (!only || side === only) && !(once && page?.has(key)));
  for (const { key } of chosen) page?.add(key);
  return chosen;
}
