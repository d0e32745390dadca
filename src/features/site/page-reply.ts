import { compressQuickly, type Encoding, SMALLEST_WORTH_TRYING } from '../../core/files/compression.js';
import { acceptedEncodings, LastResult } from '../../core/http/encoding/accept-encoding.js';
import type { HeaderRecord } from '../../core/http/reply.js';
import { mergeVary } from '../../core/http/respond/custom-headers.js';
import type { ComposedPage } from './page-composer.js';

export interface PageReply {
  readonly headers: HeaderRecord;
  /** The HTML, or its compressed bytes. */
  readonly body: string | Buffer;
}

/** Builds the reply for a page that was made for one request, whether the module or one of the app's routes sends it. */
export class PageReplyBuilder {
  private readonly accepted = new LastResult(acceptedEncodings);
  /** Most such pages come out the same each time, so the last one's compressed bytes are kept. */
  private last?: { readonly html: string; readonly encoding: Encoding; readonly body: Promise<Buffer> };

  constructor(private readonly compresses: boolean) {}

  async build({ html, headers: own }: ComposedPage, acceptEncoding: string | undefined): Promise<PageReply> {
    const headers: Record<string, string> = {
      // The page has been decoded, so it is UTF-8 now, whatever its file's encoding was.
      'Content-Type': 'text/html; charset=utf-8',
      'Cache-Control': 'private, no-cache',
      'X-Content-Type-Options': 'nosniff',
      ...own,
    };
    if (!this.compresses || html.length < SMALLEST_WORTH_TRYING) return { headers, body: html };

    headers.Vary = headers.Vary ? mergeVary(headers.Vary, 'Accept-Encoding') : 'Accept-Encoding';
    const [encoding] = this.accepted.of(acceptEncoding ?? '');
    if (!encoding) return { headers, body: html };
    if (this.last?.encoding !== encoding || this.last.html !== html)
      this.last = { html, encoding, body: compressQuickly(Buffer.from(html), encoding) };
    headers['Content-Encoding'] = encoding;
    return { headers, body: await this.last.body };
  }
}
