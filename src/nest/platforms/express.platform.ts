import type { ServerResponse } from 'node:http';
import { rewriteHtml, rewriteHtmlBytes } from '../../features/rewrite-html/html-rewriter.js';
import { etagOfPage, isRewritable } from '../../features/rewrite-html/response-rewriter.js';
import { missingInternal } from '../nest-internals.js';
import { ConnectPlatform } from './connect.platform.js';
import type { PageRewriting } from '../../features/rewrite-html/page-rewriting.js';

/** The little of Express that we use. Its own types would be a dependency. */
interface ExpressApp {
  readonly locals: object;
  readonly router?: { readonly stack?: unknown[] };
}

export class ExpressPlatform extends ConnectPlatform {
  addViewLocals(locals: PropertyDescriptorMap): void {
    Object.defineProperties(this.adapter.getInstance<ExpressApp>().locals, locals);
  }

  /** The one internal of Express that we use. */
  protected layers(): unknown[] {
    const stack = this.adapter.getInstance<ExpressApp>().router?.stack;
    if (!stack) throw missingInternal("the stack of Express's router");
    return stack;
  }

  protected override watchPage(response: ServerResponse, rewriting: PageRewriting): void {
    rewriteSend(response, rewriting);
    super.watchPage(response, rewriting);
  }
}

type ExpressResponse = ServerResponse & { send(body?: unknown): unknown };

/** `send` makes the ETag and answers 304. It must see the new URLs, or a deploy would leave stale pages. */
export function rewriteSend(nodeResponse: ServerResponse, rewriting: PageRewriting): void {
  const response = nodeResponse as ExpressResponse;
  const send = response.send.bind(response);
  response.send = (body?: unknown): unknown => {
    const isText = typeof body === 'string';
    if (isText && !response.hasHeader('content-type')) response.setHeader('Content-Type', 'text/html');
    const urls =
      (isText || Buffer.isBuffer(body)) && isRewritable(response) ? rewriting.take(response) : undefined;
    if (!urls) return send(body);
    const page = isText ? rewriteHtml(body, urls) : rewriteHtmlBytes(body as Buffer, urls);
    if (page !== body) {
      response.removeHeader('last-modified');
      if (response.hasHeader('etag')) response.setHeader('ETag', etagOfPage(page));
    }
    return send(page);
  };
}
