import type { Tokenizer } from 'htmlparser2';
import { applyEdits, type Edit } from '../../core/text/edits.js';
import { type AttributeSpan, createTokenizer, type StartTag } from '../../core/text/html-tokenizer.js';
import { withoutOrigin } from '../../core/text/url-text.js';
import type { UrlRewriter, ValueKind } from './url-rewriter.js';

const URL_ATTRIBUTES: ReadonlyMap<string, ValueKind> = new Map([
  ['src', 'url'],
  ['href', 'url'],
  ['xlink:href', 'url'],
  ['poster', 'url'],
  ['data', 'url'],
  ['background', 'url'],
  ['srcset', 'srcset'],
  ['imagesrcset', 'srcset'],
  ['style', 'css'],
]);
/**
 * Browsers read the content of these elements as text. The tokenizer does so only for script, style, title,
 * textarea and xmp.
 */
const OTHER_RAW_TEXT = /^(?:iframe|noembed|noframes)$/i;

export function rewriteHtml(html: string, urls: UrlRewriter): string {
  return html.includes(urls.telltale) ? new HtmlRewriter(urls).end(html) : html;
}

export function rewriteHtmlBytes(html: Buffer, urls: UrlRewriter): Buffer {
  return html.includes(urls.telltale) ? new ByteRewriter(urls).end(html) : html;
}

/** Rewrites a stream of bytes. It reads each byte as one character, so a chunk may end inside a UTF-8 character. */
export class ByteRewriter {
  private readonly rewriter: HtmlRewriter;

  constructor(urls: UrlRewriter) {
    this.rewriter = new HtmlRewriter(urls);
  }

  write(chunk: Buffer): Buffer {
    return Buffer.from(this.rewriter.write(chunk.toString('latin1')), 'latin1');
  }

  end(chunk?: Buffer): Buffer {
    return Buffer.from(this.rewriter.end(chunk?.toString('latin1')), 'latin1');
  }
}

/**
 * Rewrites one page, whole or in pieces. It holds back only an unfinished tag or `<style>`.
 * Positions count from the start of the page.
 */
export class HtmlRewriter {
  private readonly tokenizer: Tokenizer;
  /** The text that has not been returned yet. `offset` is where it starts in the page. */
  private pending = '';
  private offset = 0;
  private edits: Edit[] = [];
  /** The page is final up to this position. */
  private settled = 0;
  /** Where the rewriter's telltale next occurs. A tag that ends before this position has no URL to rewrite. */
  private nextTelltale = -1;
  private styleStart = -1;
  private rawTextElement = '';
  private isInImportMap = false;
  private hasBase = false;
  /** The text so far of the import map that is being read. */
  private importMap = '';
  /** The URLs in the page's earlier import maps. */
  private readonly mappedUrls = new Set<string>();

  constructor(private urls: UrlRewriter) {
    const settle = (_start: number, end: number): void => {
      if (this.styleStart < 0) this.settled = end;
    };
    this.tokenizer = createTokenizer({
      onstarttag: (tag) => this.enterElement(tag),
      onclosetag: (start, end) => this.leaveElement(start, end),
      ontext: (start, end) => {
        if (this.isInImportMap) this.importMap += this.slice(start, end);
        settle(start, end);
      },
      oncomment: (start, end) => settle(start, end + 1),
      ondeclaration: (start, end) => settle(start, end + 1),
    });
  }

  /** Takes the next piece, and returns as much of the page as is final. */
  write(piece: string): string {
    this.feed(piece);
    return this.release(this.settled - this.offset);
  }

  end(piece: string = ''): string {
    this.feed(piece);
    if (this.styleStart >= 0) this.rewriteStyle(this.offset + this.pending.length);
    return this.release(this.pending.length);
  }

  private feed(piece: string): void {
    this.pending += piece;
    this.nextTelltale = -1;
    this.tokenizer.write(piece);
  }

  private release(length: number): string {
    // While a long tag or style is held back, each piece would otherwise copy all that came before.
    if (length === 0) return '';
    const due = this.edits.filter((edit) => edit.end <= length);
    const text = applyEdits(this.pending.slice(0, length), due);
    this.edits = this.edits.slice(due.length).map((edit) => shift(edit, -length));
    this.pending = this.pending.slice(length);
    this.offset += length;
    return text;
  }

  private enterElement(tag: StartTag): void {
    const name = this.slice(tag.start + 1, tag.nameEnd).toLowerCase();
    if (name === 'base') this.noteBase(tag);
    else if (this.mayHaveAssetUrl(tag.start, tag.end))
      for (const attribute of tag.attributes) this.rewriteAttribute(name, tag, attribute);
    this.settled = tag.end;
    this.isInImportMap = name === 'script' && this.keywordOf(tag, 'type') === 'importmap';
    if (tag.isSelfClosing) return;
    if (name === 'style') this.styleStart = tag.end;
    else if (OTHER_RAW_TEXT.test(name)) this.rawTextElement ||= name;
  }

  private leaveElement(nameStart: number, nameEnd: number): void {
    this.isInImportMap = false;
    if (this.importMap) this.noteMappedUrls();
    if (this.styleStart >= 0) this.rewriteStyle(nameStart - '</'.length);
    else if (this.rawTextElement && this.slice(nameStart, nameEnd).toLowerCase() === this.rawTextElement)
      this.rawTextElement = '';
    // A browser runs a script only once it has the whole end tag.
    this.settled = this.pending[nameEnd - this.offset] === '>' ? nameEnd + 1 : nameEnd;
  }

  private rewriteAttribute(element: string, tag: StartTag, attribute: AttributeSpan): void {
    const { start, nameEnd, valueStart, valueEnd } = attribute;
    const name = this.slice(start, nameEnd).toLowerCase();
    // `<meta content>` holds the URLs of link previews.
    const kind = name === 'content' && element === 'meta' ? 'url' : URL_ATTRIBUTES.get(name);
    if (!kind || !this.mayHaveAssetUrl(valueStart, valueEnd)) return;
    const written = this.slice(valueStart, valueEnd);
    // Most of these hold no URL, and link previews need a whole one.
    if (name === 'content' && !/^\s*(?:https?:)?\//i.test(written)) return;
    const isModule =
      (name === 'src' && this.keywordOf(tag, 'type') === 'module') ||
      (name === 'href' && this.keywordOf(tag, 'rel') === 'modulepreload');
    if (isModule && this.urls.wouldRunTwice(written, this.mappedUrls)) return;
    this.record(valueStart, this.urls.inAttribute(kind, written));
  }

  /** Browsers go by the first `<base>` that has an `href`. */
  private noteBase(tag: StartTag): void {
    const href = this.valueOf(tag, 'href');
    if (href === undefined || this.hasBase || this.rawTextElement) return;
    this.hasBase = true;
    this.urls = this.urls.afterBase(href);
    this.nextTelltale = -1;
  }

  private valueOf({ attributes }: StartTag, name: string): string | undefined {
    const found = attributes.find(({ start, nameEnd }) => this.slice(start, nameEnd).toLowerCase() === name);
    return found && this.slice(found.valueStart, found.valueEnd);
  }

  private keywordOf(tag: StartTag, name: string): string | undefined {
    return this.valueOf(tag, name)?.toLowerCase();
  }

  private noteMappedUrls(): void {
    // A map may spell `/assets/a.js` with the page's origin, or as `./assets/a.js`.
    for (const url of this.importMap.split('"'))
      this.mappedUrls.add(url).add(withoutOrigin(url).replace(/^[./]*\//, '/'));
    this.importMap = '';
  }

  private rewriteStyle(end: number): void {
    if (this.mayHaveAssetUrl(this.styleStart, end))
      this.record(this.styleStart, this.urls.inCss(this.slice(this.styleStart, end)));
    this.styleStart = -1;
  }

  private record(start: number, edits: readonly Edit[]): void {
    if (this.rawTextElement) return;
    for (const edit of edits) this.edits.push(shift(edit, start - this.offset));
  }

  private mayHaveAssetUrl(start: number, end: number): boolean {
    if (this.nextTelltale < start) {
      const found = this.pending.indexOf(this.urls.telltale, start - this.offset);
      this.nextTelltale = this.offset + (found < 0 ? this.pending.length : found);
    }
    return this.nextTelltale < end;
  }

  private slice(start: number, end: number): string {
    return this.pending.slice(start - this.offset, end - this.offset);
  }
}

function shift({ start, end, text }: Edit, by: number): Edit {
  return { start: start + by, end: end + by, text };
}
