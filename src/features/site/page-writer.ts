import { AssetConfigError } from '../../core/messages/errors.js';
import { applyEdits, type Edit } from '../../core/text/edits.js';
import type { HtmlOutline, Span } from './html-outline.js';
import type { PageMarkup } from './page-parts.js';

export interface ParsedPage {
  readonly html: string;
  readonly outline: HtmlOutline;
  /** Set if the file is not UTF-8. `html` then has one character for each byte, and we add only ASCII to it. */
  readonly undecodedPath?: string;
}

/** Browsers look for the charset only in this many bytes at the start of a page. */
const CHARSET_LIMIT = 1024;
/** UTF-16 and ISO-2022-JP, where a byte that looks like ASCII may be part of another character. */
const UNLIKE_ASCII = ['\0', '\x1b$'];

/**
 * The page with `markup` in it, and `nonce` on the inline scripts of its outline. The rest of the page is
 * unchanged.
 */
export function writePage(
  { html, outline, undecodedPath }: ParsedPage,
  markup: PageMarkup,
  nonce?: string,
): string {
  if (undecodedPath && markup.size > 0) {
    if (UNLIKE_ASCII.some((sign) => html.includes(sign)))
      throw notUtf8Error(undecodedPath, 'nothing can be added to it');
    markup = new Map([...markup].map(([key, text]) => [key, inAscii(key, text)]));
  }
  const { lang, charset, headStart } = outline;
  const edits: Edit[] = [];
  const replace = ({ start, end }: Span, text: string): void => void edits.push({ start, end, text });
  const insert = (at: number, text: string): void => replace({ start: at, end: at }, text);
  const setAttribute = (span: Span, text: string): void =>
    replace(span, span.start === span.end ? ` ${text}` : text);

  const language = markup.get('lang');
  if (language && lang.hasTag) setAttribute(lang, language);
  else if (language) insert(lang.start, `<html ${language}>`);
  // Edits at one position keep their order. A moved charset must follow `<html>` and precede everything else.
  const charsetEditIndex = edits.length;
  // A base must precede all URLs, and data all scripts. A link comes last, so that a stylesheet overrides the page's.
  let [top, bottom] = [markup.get('base') ?? '', ''];
  for (const [key, text] of markup) {
    const spans = outline.elements.get(key) ?? [];
    const staysInPlace = spans.length > 0 && key !== 'base' && !key.startsWith('data ');
    spans.forEach((span, at) => replace(span, at === 0 && staysInPlace ? text : ''));
    if (staysInPlace || key === 'lang' || key === 'base') continue;
    if (key.startsWith('link ')) bottom += text;
    else top += text;
  }
  if (top) insert(outline.top, top);
  if (bottom) insert(outline.headEnd, bottom);
  if (nonce) for (const { nonceSpan } of outline.scripts) setAttribute(nonceSpan, `nonce="${nonce}"`);

  // If our additions push the charset past the limit, move it to the start of the head.
  const editsBeforeCharset = charset ? edits.filter(({ end }) => end <= charset.start).sort(byPosition) : [];
  if (
    charset &&
    editsBeforeCharset.length > 0 &&
    Buffer.byteLength(applyEdits(html.slice(0, charset.end), editsBeforeCharset)) > CHARSET_LIMIT
  ) {
    edits.splice(charsetEditIndex, 0, {
      start: headStart,
      end: headStart,
      text: html.slice(charset.start, charset.end),
    });
    replace(charset, '');
  }
  return applyEdits(html, edits.sort(byPosition));
}

function byPosition(a: Edit, b: Edit): number {
  return a.start - b.start || a.end - b.end;
}

export function notUtf8Error(path: string, consequence: string): AssetConfigError {
  return new AssetConfigError(`The page ${path} is not UTF-8, so ${consequence}. Save it as UTF-8.`);
}

/** Browsers decode no character reference inside a script, so data gets the escapes of JSON. */
function inAscii(key: string, html: string): string {
  const references = (text: string): string =>
    text.replace(/\P{ASCII}/gu, (character) => `&#${character.codePointAt(0)};`);
  if (!key.startsWith('data ')) return references(html);
  const escapeUnit = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return html.replace(/^<[^>]*>/, references).replace(/[\x80-\uffff]/g, escapeUnit);
}
