import { escapeRawText, type Tag } from './tag.js';

/** An element as `createElement(tag, attributes)` takes it. */
export interface JsxTag {
  readonly tag: 'link' | 'meta' | 'script' | 'style';
  readonly attributes: Record<string, string | boolean | { __html: string }>;
}

/** React's names for attributes, by their lower-case name. React warns about `crossorigin`, and wants `crossOrigin`. */
const PROPS = new Map([
  ...[
    'charSet',
    'className',
    'crossOrigin',
    'fetchPriority',
    'hrefLang',
    'itemProp',
    'noModule',
    'referrerPolicy',
  ].map((prop) => [prop.toLowerCase(), prop] as const),
  ['class', 'className'],
]);
const BOOLEANS = ['async', 'defer', 'disabled', 'hidden', 'nomodule'];

export function toJsxTag({ element, attributes, content }: Tag): JsxTag {
  const props: JsxTag['attributes'] = {};
  for (const [name, value] of Object.entries(attributes)) {
    if (value === false || value === null || value === undefined) continue;
    // React drops an empty string from a boolean attribute, and `true` from most others.
    props[PROPS.get(name) ?? name] = BOOLEANS.includes(name) || (value === true ? '' : String(value));
  }
  if (content !== undefined) props.dangerouslySetInnerHTML = { __html: escapeRawText(element, content) };
  return { tag: element as JsxTag['tag'], attributes: props };
}
