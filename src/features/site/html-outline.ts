import { hash } from 'node:crypto';
import { createTokenizer, type StartTag } from '../../core/text/html-tokenizer.js';
import { entities } from '../../core/text/parsers.cjs';

/** From `start` up to, but not including, `end`. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A script that a Content-Security-Policy must allow by its hash or its nonce. */
export interface InlineScript {
  /** In the form that a policy lists, such as `'sha256-…'` with its quotes. */
  readonly hash: string;
  readonly nonce?: string;
  /** The `nonce` attribute, or the place for one. */
  readonly nonceSpan: Span;
}

/** A script, a stylesheet or a module preload of a page. */
export interface LoadedFile {
  /** As it is written. */
  readonly url: string;
  readonly start: number;
  readonly isScript: boolean;
  /** Whether it is a script that a current browser runs, which one with `nomodule` is not. */
  readonly isRun: boolean;
  readonly nonce?: string;
  readonly integrity?: string;
}

/** What we need to know of a page to add to it, without reading it again. */
export interface HtmlOutline {
  /** The `lang` attribute, or the place to insert one. If `hasTag` is false, the place to insert `<html>`. */
  readonly lang: Span & { readonly hasTag: boolean };
  readonly headStart: number;
  /**
   * Where to insert at the top of the head: after the charset if that is the first element, and otherwise
   * `headStart`.
   */
  readonly top: number;
  readonly headEnd: number;
  /** The `<meta>` that declares the charset. */
  readonly charset?: Span;
  /** The elements that a page part can replace, such as `<title>`, under their `keyOf`. */
  readonly elements: ReadonlyMap<string, readonly Span[]>;
  readonly base?: string;
  readonly loads: readonly LoadedFile[];
  /** The first `<meta http-equiv="Content-Security-Policy">` in the head. */
  readonly metaPolicy?: { readonly content: string; readonly start: number };
  /** Whether the page loads a relative URL such as `./app.js`, which breaks when the page is sent for `/users/7`. */
  readonly isRelative: boolean;
  readonly scripts: readonly InlineScript[];
  /** Set for a page that is not UTF-8. A browser hashes the decoded text of a script, which we do not have. */
  readonly needsNonce?: boolean;
  readonly hasEventHandlers: boolean;
  /** Whether it shows any text before its scripts have run. */
  readonly hasText: boolean;
  /** Whether it loads code from a folder that Next, SvelteKit, Nuxt or Expo reserves. */
  readonly isFromFramework: boolean;
}

interface Attribute extends Span {
  readonly value: string;
}

interface Element {
  readonly name: string;
  readonly start: number;
  readonly nameEnd: number;
  readonly attributes: Map<string, Attribute>;
  readonly contentStart: number;
}

/** Browsers drop control characters before a URL, and tabs and line breaks within it. */
const IS_ABSOLUTE = /^[\0- ]*(?:[a-z][a-z\d+.\t\n\r-]*:|[/\\])/i;
const FRAMEWORK_FOLDER = /(?:^|\/)_(?:next|app|nuxt|expo)\//;
/** SvelteKit starts its router from an inline script. */
const FRAMEWORK_IMPORT = /\bimport\(["'][^"']{0,200}\/_app\//;
const VOID_IN_HEAD = /^(?:meta|link|base)$/;
const CLOSED_IN_HEAD = /^(?:title|script|style|noscript|template)$/;
const EXECUTED_SCRIPT_TYPE =
  /^(?:|module|importmap|speculationrules|(?:text|application)\/(?:x-)?(?:java|ecma)script)$/;

/** The key by which a page part replaces an element, such as `meta description`. Stylesheets and the like have none. */
export function keyOf(element: string, attribute: (name: string) => string | undefined): string | undefined {
  const lower = (name: string): string | undefined => attribute(name)?.trim().toLowerCase();
  if (element === 'title' || (element === 'base' && attribute('href') !== undefined)) return element;
  if (element === 'script')
    return lower('type') === 'application/json' ? `data ${attribute('id')}` : undefined;
  if (element === 'meta') {
    const name = lower('property') ?? lower('name');
    return name && `meta ${name}`;
  }
  const rel = element === 'link' ? lower('rel') : undefined;
  if (rel === 'alternate' && lower('hreflang')) return `link alternate ${lower('hreflang')}`;
  return rel === 'canonical' || rel === 'manifest' ? `link ${rel}` : undefined;
}

export function outlineOf(html: string): HtmlOutline {
  const start = html.startsWith('\uFEFF') ? 1 : 0;
  const elements = new Map<string, Span[]>();
  const outline = {
    lang: { start, end: start, hasTag: false },
    headStart: start,
    top: start,
    headEnd: start,
    charset: undefined as HtmlOutline['charset'],
    elements,
    base: undefined as string | undefined,
    loads: [] as LoadedFile[],
    metaPolicy: undefined as HtmlOutline['metaPolicy'],
    scripts: [] as InlineScript[],
    hasEventHandlers: false,
    hasText: false,
    isFromFramework: false,
  };
  /** `before` lasts until the first element of the head. */
  let stage: 'before' | 'head' | 'body' = 'before';
  let element: Element;
  /** A title or a script, until its end tag. */
  let unclosed: Element | undefined;
  /** The outermost open element that hides its content, such as `<template>`. */
  let hiding: { readonly name: string; depth: number } | undefined;

  const beginHeadAt = (at: number): void => void (outline.headStart = outline.top = outline.headEnd = at);

  function open(tag: StartTag): void {
    const { end, isSelfClosing } = tag;
    element = elementOf(html, tag);
    const { name, attributes } = element;
    if (hidesItsContent(name, isSelfClosing)) {
      hiding ??= { name, depth: 0 };
      if (hiding.name === name) hiding.depth++;
    }
    if (!hiding || hiding.name === 'svg')
      outline.hasEventHandlers ||= [...attributes.keys()].some((key) => /^on[a-z]{3,}$/.test(key));
    if (hiding && (hiding.name !== name || hiding.depth > 1)) return;

    if (name === 'html' && !outline.lang.hasTag) outline.lang = { ...spanOf(element, 'lang'), hasTag: true };
    if (name === 'html' || name === 'head') {
      if (stage === 'before') beginHeadAt(end);
      return;
    }
    const isFirst = stage === 'before';
    if (stage !== 'body') stage = VOID_IN_HEAD.test(name) || CLOSED_IN_HEAD.test(name) ? 'head' : 'body';
    if (name === 'title' || name === 'script') unclosed = element;
    if (!VOID_IN_HEAD.test(name)) return;
    finish(element, end);
    if (name !== 'meta' || outline.charset || !declaresCharset(attributes)) return;
    outline.charset = { start: element.start, end };
    if (isFirst) outline.top = end;
  }

  function close(nameStart: number, nameEnd: number): void {
    const name = html.slice(nameStart, nameEnd).toLowerCase();
    const end = html.indexOf('>', nameEnd) + 1 || html.length;
    if (hiding) {
      if (hiding.name !== name || --hiding.depth > 0) return;
      hiding = undefined;
    }
    if (name === 'script' && unclosed?.name === name) noteScript(unclosed, nameStart - '</'.length);
    if (unclosed?.name === name) finish(unclosed, end);
    else if (stage === 'head' && CLOSED_IN_HEAD.test(name)) outline.headEnd = end;
    else if (name === 'head') stage = 'body';
    unclosed = undefined;
  }

  function finish({ name, start, attributes }: Element, end: number): void {
    const value = (key: string): string | undefined => attributes.get(key)?.value;
    if (stage === 'head') outline.headEnd = end;
    const key = keyOf(name, value);
    if (key) {
      if (!elements.has(key)) elements.set(key, []);
      elements.get(key)!.push({ start, end });
    }
    if (name === 'base') outline.base ??= value('href');
    if (
      name === 'meta' &&
      stage === 'head' &&
      value('http-equiv')?.toLowerCase() === 'content-security-policy'
    )
      outline.metaPolicy ??= { content: value('content') ?? '', start };
    const isLoaded =
      name === 'link' && /(?:^|\s)(?:stylesheet|modulepreload)(?:\s|$)/i.test(value('rel') ?? '');
    const url = name === 'script' ? value('src') : isLoaded ? value('href') : undefined;
    if (!url?.trim()) return;
    outline.isFromFramework ||= FRAMEWORK_FOLDER.test(url);
    const isScript = name === 'script';
    const isRun = isScript && !attributes.has('nomodule') && isExecuted(attributes);
    outline.loads.push({
      url: url.trim(),
      start,
      isScript,
      isRun,
      nonce: value('nonce'),
      integrity: value('integrity'),
    });
  }

  function noteScript(script: Element, end: number): void {
    const { attributes, contentStart } = script;
    // A browser hashes the text as its parser leaves it.
    const text = html.slice(contentStart, end).replace(/\r\n?/g, '\n').replaceAll('\0', '\uFFFD');
    // A browser would read on past this script's end tag, so nothing may be inserted after it.
    if (hidesEndTag(text)) stage = 'body';
    if (text === '' || attributes.has('src') || !isExecuted(attributes)) return;
    outline.isFromFramework ||= FRAMEWORK_IMPORT.test(text);
    outline.scripts.push({
      hash: `'sha256-${hash('sha256', text, 'base64')}'`,
      nonce: attributes.get('nonce')?.value,
      nonceSpan: spanOf(script, 'nonce'),
    });
  }

  const tokenizer = createTokenizer({
    ondeclaration(_start, end): void {
      if (stage !== 'before' || outline.lang.hasTag || outline.headStart > start) return;
      outline.lang = { start: end + 1, end: end + 1, hasTag: false };
      beginHeadAt(end + 1);
    },
    onstarttag: open,
    onclosetag: close,
    ontext(start, end): void {
      const isRaw = unclosed ?? hiding ?? element?.name === 'style';
      if (outline.hasText || isRaw || !/[^ \t\n\f\r\uFEFF]/.test(html.slice(start, end))) return;
      outline.hasText = true;
      stage = 'body';
    },
  });
  tokenizer.write(html);
  tokenizer.end();
  const urls = outline.base === undefined ? outline.loads.map(({ url }) => url) : [outline.base];
  return { ...outline, isRelative: urls.some((url) => !IS_ABSOLUTE.test(url)) };
}

function elementOf(html: string, tag: StartTag): Element {
  const attributes = new Map<string, Attribute>();
  for (const { start, nameEnd, valueStart, valueEnd, end } of tag.attributes) {
    const name = html.slice(start, nameEnd).toLowerCase();
    // A copy, since a slice would keep the whole page in memory.
    const value = structuredClone(entities().decodeHTMLAttribute(html.slice(valueStart, valueEnd)));
    if (!attributes.has(name)) attributes.set(name, { start, end, value });
  }
  const { start, nameEnd, end: contentStart } = tag;
  return { name: html.slice(start + 1, nameEnd).toLowerCase(), start, nameEnd, attributes, contentStart };
}

/** Whether the tags inside an element are not the page's own. A `<title>` inside `<svg>` is not the page's title. */
function hidesItsContent(element: string, isSelfClosing: boolean): boolean {
  if (element === 'svg' || element === 'math') return !isSelfClosing;
  return /^(?:noscript|template|iframe|noembed|noframes)$/.test(element);
}

function declaresCharset(meta: Element['attributes']): boolean {
  return meta.has('charset') || meta.get('http-equiv')?.value.toLowerCase() === 'content-type';
}

function isExecuted(scriptAttributes: Element['attributes']): boolean {
  return EXECUTED_SCRIPT_TYPE.test(scriptAttributes.get('type')?.value.trim().toLowerCase() ?? '');
}

/** A browser passes over the end tag of a script that has a `<script` in an unclosed `<!--`. */
function hidesEndTag(script: string): boolean {
  const opening = script.indexOf('<!--', script.lastIndexOf('-->') + 1);
  return opening >= 0 && /<script[\s/>]/i.test(script.slice(opening));
}

function spanOf({ attributes, nameEnd }: Element, name: string): Span {
  const { start, end } = attributes.get(name) ?? { start: nameEnd, end: nameEnd };
  return { start, end };
}
