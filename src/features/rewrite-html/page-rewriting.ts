// This folder rewrites the asset URLs in the HTML that the app sends, so that `/assets/app.js` becomes its fingerprinted
// URL with no helper in the view. `PageRewriting` decides which hook rewrites a response, and `HtmlRewriter` edits the page.

import type { ServerResponse } from 'node:http';
import { rewriteResponse } from './response-rewriter.js';
import type { UrlRewriter } from './url-rewriter.js';

/** Marks a response whose body is an asset. No registration may rewrite it, even if it is HTML. */
export const SENDS_ASSET: unique symbol = Symbol('sends an asset');

export type MarkedResponse = ServerResponse & Record<symbol, boolean | undefined>;

/** A page passes several of our hooks on its way out. The first hook that can read the page claims it. */
export class PageRewriting {
  private readonly claimed = Symbol('rewritten');

  constructor(private readonly rewriter: () => UrlRewriter) {}

  /** Returns the rewriter to the first caller for a response, and `undefined` to later ones. */
  claim(response: ServerResponse): UrlRewriter | undefined {
    const marked = response as MarkedResponse;
    if (marked[SENDS_ASSET] || marked[this.claimed]) return undefined;
    marked[this.claimed] = true;
    // A router that is mounted under a path takes that path off `url`.
    const { originalUrl, url = '' } = response.req as { originalUrl?: string; url?: string };
    return this.rewriter().forPage(originalUrl ?? url);
  }

  /** Rewrites a page that is written with `write` and `end` of Node's response. */
  watch(response: ServerResponse): void {
    rewriteResponse(response, () => this.claim(response));
  }
}
