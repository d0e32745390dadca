import type { ServerResponse } from 'node:http';
import type { PageRewriting } from './page-rewriting.js';
import { isRewritable, rewriteWholePage } from './whole-page.js';

type ExpressResponse = ServerResponse & { send(body?: unknown): unknown };

/**
 * Rewrites a page before Express's `send` gets it. `send` computes the ETag and answers 304, so it must see the
 * new URLs. Otherwise a browser would keep its old page after a deploy.
 */
export function rewriteExpressSend(nodeResponse: ServerResponse, rewriting: PageRewriting): void {
  const response = nodeResponse as ExpressResponse;
  const send = response.send.bind(response);
  response.send = (body?: unknown): unknown => {
    if (typeof body !== 'string' && !Buffer.isBuffer(body)) return send(body);
    // `send` gives a string this type too, but only after we have had to decide.
    if (typeof body === 'string' && !response.hasHeader('content-type'))
      response.setHeader('Content-Type', 'text/html');
    const urls = isRewritable(response) ? rewriting.claim(response) : undefined;
    const page = urls && rewriteWholePage(response, body, urls);
    if (page?.etag) response.setHeader('ETag', page.etag);
    return send(page ? page.body : body);
  };
}
