import { inspect } from 'node:util';
import { AssetConfigError, messageOf } from '../../core/messages/errors.js';
import { didYouMean } from '../../core/messages/suggest.js';
import { keyOf } from './html-outline.js';
import { isObject } from '../../core/text/json-text.js';
import { type Attributes, checkAttribute, escapeHtml, renderTag } from '../../core/html/tag.js';

/** What the server adds to a site's page. Every value stays text. A part that is `null` or `undefined` is left out. */
export interface PageParts {
  /** `<title>` */
  title?: string | null;
  /** `<html lang>` */
  lang?: string | null;
  /** `<base href>` */
  base?: string | null;
  /** A `<meta>` for each key: with `property` for Open Graph's, such as `og:title`, and else with `name`. */
  meta?: Record<string, string | number | null | undefined> | null;
  /** A `<link>` for each object of attributes. */
  links?: readonly Record<string, string | number | boolean | null | undefined>[] | null;
  /** For each key, `<script type="application/json" id="key">`, ahead of the page's scripts. `null` is data, and `undefined` gives no tag. */
  data?: Record<string, unknown> | null;
}

/**
 * The HTML of each part, under the `keyOf` of the element that it replaces, such as `meta description`. `lang`
 * is an attribute, and the others are elements.
 */
export type PageMarkup = ReadonlyMap<string, string>;

const PART_NAMES = ['title', 'lang', 'base', 'meta', 'links', 'data'];
const OPEN_GRAPH = /^(?:og|article|book|profile|music|video|product|fb|al):/i;

/**
 * Checks the user's parts and turns them into HTML. They override those in `earlier`. `where` names them in an
 * error.
 */
export function markupOf(parts: unknown, where: string, earlier?: PageMarkup): PageMarkup {
  const markup = new Map(earlier);
  const invalid = (name: string, expected: string, value: unknown): Error =>
    new AssetConfigError(
      `${where}: ${name} must be ${expected}, not ${inspect(value, { depth: 0, maxStringLength: 40 })}.`,
    );
  const entriesOf = (name: string, value: unknown, expected: string): [string, unknown][] => {
    if (value === undefined || value === null) return [];
    if (isObject(value) && !(Symbol.iterator in value) && !(value instanceof Promise))
      return Object.entries(value);
    throw invalid(name, expected, value);
  };

  for (const [part, value] of entriesOf('the parts', parts, 'an object such as { title: "Home" }')) {
    if (!PART_NAMES.includes(part)) {
      const hint = didYouMean(part, PART_NAMES) || ` The parts are: ${PART_NAMES.join(', ')}.`;
      throw new AssetConfigError(`${where}: "${part}" is no part of a page.${hint}`);
    }
    if (value === undefined || value === null) continue;
    if (part === 'meta') {
      for (const [name, content] of entriesOf('"meta"', value, 'an object such as { description: "…" }')) {
        if (content === undefined || content === null) continue;
        if (typeof content !== 'string' && typeof content !== 'number')
          throw invalid(`"meta.${name}"`, 'a string or a number', content);
        const naming = `${OPEN_GRAPH.test(name) ? 'property' : 'name'}="${escapeHtml(name)}"`;
        markup.set(
          `meta ${name.trim().toLowerCase()}`,
          `<meta ${naming} content="${escapeHtml(String(content))}">`,
        );
      }
    } else if (part === 'data') {
      for (const [id, item] of entriesOf('"data"', value, 'an object such as { config: { apiUrl } }'))
        if (item !== undefined) markup.set(`data ${id}`, dataTag(id, item, where));
    } else if (part === 'links') {
      const expected = 'an array of objects such as { rel: "canonical", href }';
      if (!Array.isArray(value)) throw invalid('"links"', expected, value);
      for (const link of value) {
        const attributes = Object.fromEntries(entriesOf('"links"', link ?? false, expected));
        for (const name in attributes) checkAttribute(name, attributes[name]);
        // A link with nowhere to lead must not replace the page's own.
        if ((attributes.href ?? attributes.imagesrcset ?? null) === null) continue;
        const tag = renderTag({ element: 'link', attributes: attributes as Attributes });
        markup.set(
          keyOf('link', (name) => (attributes as Attributes)[name]?.toString()) ?? `link ${tag}`,
          tag,
        );
      }
    } else if (typeof value !== 'string') throw invalid(`"${part}"`, 'a string', value);
    // `lang` always comes before the charset, so a long value could push the charset out of a browser's sight.
    else if (part === 'lang' && value.length > 100)
      throw invalid('"lang"', 'a language tag such as "de-CH"', value);
    else if (part === 'title') markup.set(part, `<title>${escapeHtml(value)}</title>`);
    else
      markup.set(
        part,
        part === 'lang' ? `lang="${escapeHtml(value)}"` : `<base href="${escapeHtml(value)}">`,
      );
  }
  return markup;
}

function dataTag(id: string, value: unknown, where: string): string {
  try {
    const json = value instanceof Promise ? undefined : (JSON.stringify(value) as string | undefined);
    if (json === undefined)
      throw new TypeError(`it is a ${value instanceof Promise ? 'promise' : typeof value}`);
    return `<script type="application/json" id="${escapeHtml(id)}">${json.replaceAll('<', '\\u003c')}</script>`;
  } catch (error) {
    throw new AssetConfigError(
      `${where}: "data.${id}" cannot be written as JSON (${messageOf(error)}). Give plain data.`,
    );
  }
}
