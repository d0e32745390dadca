import type { ServerResponse } from 'node:http';
import { rewriteResponse } from './response-rewriter.js';
import type { UrlRewriter } from './url-rewriter.js';

/** Marks a response whose body is an asset's own bytes, which no registration may rewrite. */
export const SENDS_ASSET: unique symbol = Symbol('sends an asset');

export type MarkedResponse = ServerResponse & Record<symbol, boolean | undefined>;

/** A page passes several of our hooks on its way out. The first that can read it rewrites it. */
export class PageRewriting {
  private readonly taken = Symbol('rewritten');

  constructor(private readonly rewriter: () => UrlRewriter) {}

  take(response: ServerResponse): UrlRewriter | undefined {
    const marked = response as MarkedResponse;
    if (marked[SENDS_ASSET] || marked[this.taken]) return undefined;
    marked[this.taken] = true;
    return this.rewriter();
  }

  watch(response: ServerResponse): void {
    rewriteResponse(response, () => this.take(response));
  }
}
