import type { ServerResponse } from 'node:http';
import { rewriteResponse } from '../../html/rewriting/response-rewriter.js';
import type { UrlRewriter } from '../../html/rewriting/url-rewriter.js';

/** Marks a response whose body is an asset's own bytes, which no registration may rewrite. */
export const SENDS_ASSET: unique symbol = Symbol('sends an asset');

export interface MarkedResponse {
  [SENDS_ASSET]?: boolean;
}

/** A page passes several of our hooks on its way out. The first that can read it rewrites it. */
export class PageClaims {
  private readonly claimed = new WeakSet<ServerResponse>();

  constructor(private readonly rewriter: () => UrlRewriter) {}

  claim(response: ServerResponse & MarkedResponse): UrlRewriter | undefined {
    if (response[SENDS_ASSET] || this.claimed.has(response)) return undefined;
    this.claimed.add(response);
    return this.rewriter();
  }

  watch(response: ServerResponse): void {
    rewriteResponse(response, () => this.claim(response));
  }
}
