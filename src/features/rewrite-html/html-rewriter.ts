import type { Tokenizer } from 'htmlparser2';
import { applyEdits, type Edit } from '../../core/text/edits.js';
import { createTokenizer } from '../../core/text/html-tokenizer.js';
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
  return html.includes(urls.basePath) ? new HtmlRewriter(urls).end(html) : html;
}

export function rewriteHtmlBytes(html: Buffer, urls: UrlRewriter): Buffer {
  return html.includes(urls.basePath) ? new ByteRewriter(urls).end(html) : html;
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
  /** Where the base path next occurs. An attribute that ends before this position is skipped unread. */
  private nextBasePath = -1;
  private tagStart = 0;
  private tagEnd = 0;
  private nameStart = 0;
  private nameEnd = 0;
  private valueStart = -1;
  private valueEnd = 0;
  private styleStart = -1;
  private rawTextElement = '';
  /** The `type` of the current `<script>`, or the `rel` of the current `<link>`. */
  private typeOrRel = '';
  /** A script's URL waits here until its tag ends, since `type="module"` may come after `src`. */
  private scriptUrl?: { start: number; written: string };
  /** The text so far of the import map that is being read. */
  private importMap = '';
  /** The URLs in the page's earlier import maps. */
  private readonly mappedUrls = new Set<string>();

  constructor(private readonly urls: UrlRewriter) {
    const settle = (_start: number, end: number): void => {
      if (this.styleStart < 0) this.settled = end;
    };
    this.tokenizer = createTokenizer({
      onopentagname: (start, end) => {
        this.tagStart = start;
        this.tagEnd = end;
        this.typeOrRel = '';
      },
      onattribname: (start, end) => {
        this.nameStart = start;
        this.nameEnd = end;
        this.valueStart = -1;
      },
      onattribdata: (start, end) => {
        if (this.valueStart < 0) this.valueStart = start;
        this.valueEnd = end;
      },
      onattribend: () => {
        if (this.valueStart < 0) return;
        if (this.mentionsBase(this.valueStart, this.valueEnd)) this.rewriteAttribute();
        else if (this.nameEnd - this.nameStart <= 4) this.noteTypeOrRel();
      },
      onopentagend: (end) => this.enterElement(end + 1),
      onselfclosingtag: (end) => {
        if (this.scriptUrl) this.rewriteScriptUrl(this.scriptUrl);
        this.settled = end + 1;
      },
      onclosetag: (start, end) => this.leaveElement(start, end),
      ontext: (start, end) => {
        if (this.typeOrRel === 'importmap') this.importMap += this.slice(start, end);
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
    if (this.scriptUrl) this.rewriteScriptUrl(this.scriptUrl);
    if (this.styleStart >= 0) this.rewriteStyle(this.offset + this.pending.length);
    return this.release(this.pending.length);
  }

  private feed(piece: string): void {
    this.pending += piece;
    this.nextBasePath = -1;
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

  private enterElement(contentStart: number): void {
    if (this.scriptUrl) this.rewriteScriptUrl(this.scriptUrl);
    this.settled = contentStart;
    // Most tags are ruled out by length and first letter, without making a string.
    const length = this.tagEnd - this.tagStart;
    if (length < 5) return;
    const initial = this.pending.charCodeAt(this.tagStart - this.offset) | 0x20;
    if (initial === 0x73 && length === 5 && this.tagName() === 'style') this.styleStart = contentStart;
    else if ((initial === 0x69 || initial === 0x6e) && OTHER_RAW_TEXT.test(this.tagName()))
      this.rawTextElement ||= this.tagName();
  }

  private leaveElement(nameStart: number, nameEnd: number): void {
    this.typeOrRel = '';
    if (this.importMap) this.noteMappedUrls();
    if (this.styleStart >= 0) this.rewriteStyle(nameStart - '</'.length);
    else if (this.rawTextElement && this.slice(nameStart, nameEnd).toLowerCase() === this.rawTextElement)
      this.rawTextElement = '';
    // A browser runs a script only once it has the whole end tag.
    this.settled = this.pending[nameEnd - this.offset] === '>' ? nameEnd + 1 : nameEnd;
  }

  private rewriteAttribute(): void {
    const name = this.slice(this.nameStart, this.nameEnd).toLowerCase();
    // `<meta content>` holds the URLs of link previews.
    const kind = name === 'content' && this.tagName() === 'meta' ? 'url' : URL_ATTRIBUTES.get(name);
    if (!kind) return;
    const written = this.slice(this.valueStart, this.valueEnd);
    const mayBeModule =
      kind === 'url' && !this.scriptUrl && this.urls.snapshot.modules && /\.m?js\b/i.test(written);
    if (mayBeModule) this.scriptUrl = { start: this.valueStart, written };
    else this.record(this.valueStart, this.urls.inAttribute(kind, written));
  }

  private noteTypeOrRel(): void {
    // Only `module`, `importmap` and `modulepreload` matter. Checking their lengths first saves making a string.
    const length = this.valueEnd - this.valueStart;
    if (length !== 6 && length !== 9 && length !== 13) return;
    if (/^(?:type|rel)$/i.test(this.slice(this.nameStart, this.nameEnd)))
      this.typeOrRel = this.slice(this.valueStart, this.valueEnd).toLowerCase();
  }

  private noteMappedUrls(): void {
    // A map may spell `/assets/a.js` with the page's origin, or as `./assets/a.js`.
    for (const url of this.importMap.split('"'))
      this.mappedUrls.add(url).add(withoutOrigin(url).replace(/^[./]*\//, '/'));
    this.importMap = '';
  }

  private rewriteScriptUrl({ start, written }: { start: number; written: string }): void {
    this.scriptUrl = undefined;
    const isModule = this.typeOrRel === 'module' || this.typeOrRel === 'modulepreload';
    if (isModule && this.urls.wouldRunTwice(written, this.mappedUrls)) return;
    // Edits must be in order, and later attributes of this tag may already have theirs.
    const later = this.edits.splice(this.edits.findLastIndex((edit) => edit.start < start - this.offset) + 1);
    this.record(start, this.urls.inAttribute('url', written));
    for (const edit of later) this.edits.push(edit);
  }

  private rewriteStyle(end: number): void {
    if (this.mentionsBase(this.styleStart, end))
      this.record(this.styleStart, this.urls.inCss(this.slice(this.styleStart, end)));
    this.styleStart = -1;
  }

  private record(start: number, edits: readonly Edit[]): void {
    if (this.rawTextElement) return;
    for (const edit of edits) this.edits.push(shift(edit, start - this.offset));
  }

  private mentionsBase(start: number, end: number): boolean {
    if (this.nextBasePath < start) {
      const found = this.pending.indexOf(this.urls.basePath, start - this.offset);
      this.nextBasePath = this.offset + (found < 0 ? this.pending.length : found);
    }
    return this.nextBasePath < end;
  }

  private tagName(): string {
    return this.slice(this.tagStart, this.tagEnd).toLowerCase();
  }

  private slice(start: number, end: number): string {
    return this.pending.slice(start - this.offset, end - this.offset);
  }
}

function shift({ start, end, text }: Edit, by: number): Edit {
  return { start: start + by, end: end + by, text };
}
