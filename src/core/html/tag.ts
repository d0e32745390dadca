import { AssetConfigError } from '../messages/errors.js';
import { escapeScript } from './script-text.js';

export type AttributeValue = string | number | boolean | null | undefined;

/** `true` writes the bare name; `false`, `null` and `undefined` write nothing. */
export type Attributes = Readonly<Record<string, AttributeValue>>;

/** An element as data. All escaping starts in this file. */
export interface Tag {
  readonly element: 'img' | 'link' | 'meta' | 'script' | 'style';
  readonly attributes: Attributes;
  readonly content?: string;
}

const ATTRIBUTE_NAME = /^[A-Za-z_:@][\w:.@-]*$/;
const NEEDS_ESCAPE = /[&<>"'\r]/;
const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  "'": '&#39;',
  // An HTML parser would turn a bare carriage return into a line feed.
  '\r': '&#13;',
};

export function escapeHtml(text: string): string {
  return NEEDS_ESCAPE.test(text) ? text.replace(/[&<>"'\r]/g, (character) => ENTITIES[character]!) : text;
}

export function withMore(tag: Tag, attributes: Attributes): Tag {
  return { element: tag.element, content: tag.content, attributes: { ...tag.attributes, ...attributes } };
}

export function renderTag({ element, attributes, content = '' }: Tag): string {
  const opening = `<${element}${renderAttributes(attributes)}>`;
  return element === 'script' || element === 'style'
    ? `${opening}${escapeRawText(element, content)}</${element}>`
    : opening;
}

export function renderAttributes(attributes: Attributes): string {
  let text = '';
  for (const name of Object.keys(attributes)) {
    const value = attributes[name];
    if (value === true) text += ` ${name}`;
    else if (value !== false && value !== null && value !== undefined)
      text += ` ${name}="${escapeHtml(String(value))}"`;
  }
  return text;
}

export function checkAttribute(name: string, value: unknown): asserts value is AttributeValue {
  if (!ATTRIBUTE_NAME.test(name)) {
    throw new AssetConfigError(
      `${JSON.stringify(name)} is not an attribute name. Use letters, digits and "-", "_", ":" or ".".`,
    );
  }
  if (value !== null && !['string', 'number', 'boolean', 'undefined'].includes(typeof value)) {
    throw new AssetConfigError(
      `The attribute "${name}" has a value of type ${typeof value}. Give a string, a number or a boolean.`,
    );
  }
}

/**
 * Browsers do not decode entities in `<script>` and `<style>`, so their content needs the escapes of JavaScript
 * or CSS.
 */
export function escapeRawText(element: Tag['element'], content: string): string {
  // `\s` is an "s" in a string, a URL and a name alike, while `\/` would make a name of a bare slash.
  if (element === 'style') return content.replace(/<\/(?=style)/gi, '</\\');
  return escapeScript(content, (cause) => new AssetConfigError(`A script cannot be inlined: ${cause}.`));
}
