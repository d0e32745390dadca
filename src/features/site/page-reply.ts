import { sha256 } from '../../core/files/build-file.js';
import { compressQuickly, type Encoding, SMALLEST_WORTH_TRYING } from '../../core/files/compression.js';
import { acceptedEncodings, LastResult } from '../../core/http/encoding/accept-encoding.js';
import { mergeVary } from '../../core/http/respond/custom-headers.js';
import { etagOf } from '../../core/http/respond/served-file.js';
import type { ComposedPage } from './page-composer.js';

export interface PageReply {
  /** A new object for each reply, so the caller may add to it. */
  readonly headers: Record<string, string>;
  readonly body: PageBody;
}

/** A page as it is sent. Its bytes and its ETag are worked out only when they are first asked for. */
class PageBody {
  private knownBytes?: Buffer;
  private knownEtag?: string;

  /** Takes the HTML, or its bytes. */
  constructor(readonly content: string | Buffer) {}

  get bytes(): Buffer {
    const { content } = this;
    return (this.knownBytes ??= typeof content === 'string' ? Buffer.from(content) : content);
  }

  get etag(): string {
    return (this.knownEtag ??= etagOf(sha256(this.bytes)));
  }
}

/** Builds the reply for a page that was made for one request, whether the module or one of the app's routes sends it. */
export class PageReplyBuilder {
  private readonly accepted = new LastResult(acceptedEncodings);
  /** Most such pages come out the same each time, and comparing two is much cheaper than compressing or hashing one. */
  private last?: {
    readonly content: string | Buffer;
    readonly encoding?: Encoding;
    readonly body: Promise<PageBody>;
  };

  constructor(private readonly compresses: boolean) {}

  async build(
    { html, isUndecoded, headers: own }: ComposedPage,
    acceptEncoding: string | undefined,
  ): Promise<PageReply> {
    const headers: Record<string, string> = {
      'Content-Type': isUndecoded ? 'text/html' : 'text/html; charset=utf-8',
      'Cache-Control': 'private, no-cache',
      'X-Content-Type-Options': 'nosniff',
      ...own,
    };
    const mayCompress = this.compresses && html.length >= SMALLEST_WORTH_TRYING;
    if (mayCompress)
      headers.Vary = headers.Vary ? mergeVary(headers.Vary, 'Accept-Encoding') : 'Accept-Encoding';
    const encoding = mayCompress ? this.accepted.of(acceptEncoding ?? '')[0] : undefined;
    if (encoding) headers['Content-Encoding'] = encoding;

    const content = isUndecoded ? Buffer.from(html, 'latin1') : html;
    if (this.last?.content !== content || this.last.encoding !== encoding)
      this.last = { content, encoding, body: bodyOf(content, encoding) };
    return { headers, body: await this.last.body };
  }
}

async function bodyOf(html: string | Buffer, encoding: Encoding | undefined): Promise<PageBody> {
  return new PageBody(encoding ? await compressQuickly(Buffer.from(html), encoding) : html);
}
