import { createTokenizer } from './html-tokenizer.js';
import { entities } from './parsers.cjs';

/** Whether the tags inside an element are not the page's own. A `<title>` inside `<svg>` is not the page's title. */
export function hidesItsContent(element: string, isSelfClosing: boolean): boolean {
  if (element === 'svg' || element === 'math') return !isSelfClosing;
  return /^(?:noscript|template|iframe|noembed|noframes)$/.test(element);
}

/** The charset that one `<meta>` declares, with `charset` or with `http-equiv="content-type"`. */
export function charsetOfMeta(attribute: (name: string) => string | undefined): string | undefined {
  const isContentType = attribute('http-equiv')?.toLowerCase() === 'content-type';
  const content = isContentType ? (attribute('content') ?? '') : '';
  return attribute('charset') ?? /charset\s*=\s*["']?([\w:.-]+)/i.exec(content)?.[1];
}

/** The first charset that a page declares, as it is written. */
export function declaredCharsetOf(html: string): string | undefined {
  let charset: string | undefined;
  let element = '';
  let attribute = { name: '', value: '' };
  const attributes = new Map<string, string>();
  /** The outermost open element that hides its content, and how many of that name are open. */
  const hiding = { element: '', depth: 0 };

  const nameAt = (start: number, end: number): string => html.slice(start, end).toLowerCase();
  const openElement = (isSelfClosing: boolean): void => {
    if (hidesItsContent(element, isSelfClosing)) {
      if (hiding.depth === 0) hiding.element = element;
      if (hiding.element === element) hiding.depth++;
    }
    if (element === 'meta' && hiding.depth === 0) charset ??= charsetOfMeta((name) => attributes.get(name));
  };
  createTokenizer({
    onopentagname(start, end): void {
      element = nameAt(start, end);
      attributes.clear();
    },
    onattribname: (start, end) => (attribute = { name: nameAt(start, end), value: '' }),
    onattribdata: (start, end) => (attribute.value += html.slice(start, end)),
    onattribend(): void {
      if (!attributes.has(attribute.name))
        attributes.set(attribute.name, entities().decodeHTMLAttribute(attribute.value));
    },
    onopentagend: () => openElement(false),
    onselfclosingtag: () => openElement(true),
    onclosetag(start, end): void {
      if (hiding.depth > 0 && hiding.element === nameAt(start, end)) hiding.depth--;
    },
  }).write(html);
  return charset;
}
