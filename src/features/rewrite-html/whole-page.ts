import type { OutgoingHttpHeader } from 'node:http';
import { sha256 } from '../../core/files/build-file.js';
import { rewriteHtml, rewriteHtmlBytes } from './html-rewriter.js';
import type { UrlRewriter } from './url-rewriter.js';

/** What a Node response and a Fastify reply both offer. */
export interface HeaderAccess {
  statusCode: number;
  getHeader(name: string): OutgoingHttpHeader | undefined;
  removeHeader(name: string): unknown;
}

export interface RewrittenPage {
  /** A string if the source was a string, and otherwise a buffer. */
  readonly body: string | Buffer;
  /** The ETag to send with the new body. There is one only if the app had set an ETag for the source. */
  readonly etag?: string;
}

/** Whether a response holds a complete HTML page that has not been compressed yet. */
export function isRewritable(response: HeaderAccess): boolean {
  const encoding = response.getHeader('content-encoding');
  return (
    /^text\/html\s*(?:;|$)/i.test(String(response.getHeader('content-type'))) &&
    (encoding === undefined || encoding === 'identity') &&
    ![204, 206, 304].includes(response.statusCode)
  );
}

/**
 * Rewrites a page that the app sends in one piece, and removes the headers that described its source.
 * Returns `undefined`, and leaves the headers alone, if no URL in the page changes.
 */
export function rewriteWholePage(
  response: HeaderAccess,
  source: string | Buffer,
  urls: UrlRewriter,
): RewrittenPage | undefined {
  const body = typeof source === 'string' ? rewriteHtml(source, urls) : rewriteHtmlBytes(source, urls);
  const isUnchanged = typeof body === 'string' ? body === source : body.equals(source as Buffer);
  if (isUnchanged) return undefined;
  const hadEtag = response.getHeader('etag') !== undefined;
  dropSourceHeaders(response);
  return { body, etag: hadEtag ? `"${sha256(body).slice(0, 32)}"` : undefined };
}

/** A page's URLs change with each build, so the length, ETag and date of its source do not describe what we send. */
export function dropSourceHeaders(response: HeaderAccess): void {
  for (const name of ['content-length', 'etag', 'last-modified', 'accept-ranges'])
    response.removeHeader(name);
}
