import { compressQuickly, type Encoding, SMALLEST_WORTH_TRYING } from '../../core/files/compression.js';
import { acceptedEncodings, LastResult } from '../../core/http/encoding/accept-encoding.js';

export interface EncodedPage {
  readonly body: string | Buffer;
  readonly encoding?: Encoding;
  /** Whether another client might get another encoding. */
  readonly varies: boolean;
}

/** Compresses a page that is made for one request. */
export class PageEncoder {
  private readonly accepted = new LastResult(acceptedEncodings);
  /** Most such pages come out the same each time. */
  private last?: { readonly html: string; readonly encoding: Encoding; readonly page: Promise<EncodedPage> };

  constructor(private readonly isOn: boolean) {}

  encode(html: string, acceptEncoding: string | undefined): EncodedPage | Promise<EncodedPage> {
    const varies = this.isOn && html.length >= SMALLEST_WORTH_TRYING;
    const encoding = varies && acceptEncoding ? this.accepted.of(acceptEncoding)[0] : undefined;
    if (!encoding) return { body: html, varies };
    if (this.last?.encoding !== encoding || this.last.html !== html) {
      const page = compressQuickly(Buffer.from(html), encoding).then((body) => ({ body, encoding, varies }));
      this.last = { html, encoding, page };
    }
    return this.last.page;
  }
}
