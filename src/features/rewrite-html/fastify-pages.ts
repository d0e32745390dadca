import { pipeline, Readable, Transform } from 'node:stream';
import { rewriteHtml, rewriteHtmlBytes } from './html-rewriter.js';
import {
  ByteRewriter,
  dropSourceHeaders,
  etagOfPage,
  isRewritable,
} from './response-rewriter.js';
import type { UrlRewriter } from './url-rewriter.js';
import { listsTag } from '../../core/http/respond/conditions.js';
import type { PageRewriting } from './page-rewriting.js';
import type { FastifyApp, FastifyReply, FastifyRequest } from '../../nest/platforms/fastify-types.js';

export function rewriteFastifyPages(app: FastifyApp, rewriting: PageRewriting): void {
  // For pages that are written to `reply.raw`, and so pass no hook of Fastify's.
  app.addHook('onRequest', (_request, reply, done) => {
    rewriting.watch(reply.raw);
    done();
  });
  // `@fastify/compress` hooks into each route, which runs after this.
  app.addHook('onSend', (request, reply, payload, done) => {
    const isWhole = typeof payload === 'string' || Buffer.isBuffer(payload);
    const isStream =
      payload instanceof ReadableStream || typeof (payload as Partial<Readable> | null)?.pipe === 'function';
    const urls = (isWhole || isStream) && isRewritable(reply) ? rewriting.take(reply.raw) : undefined;
    if (!urls) return done(null, payload);
    done(
      null,
      isWhole ? rewriteWhole(request, reply, payload, urls) : rewriteStream(reply, payload as Readable, urls),
    );
  });
}

function rewriteWhole(
  { raw }: FastifyRequest,
  reply: FastifyReply,
  source: string | Buffer,
  urls: UrlRewriter,
): unknown {
  const page = typeof source === 'string' ? rewriteHtml(source, urls) : rewriteHtmlBytes(source, urls);
  if (page === source) return source;
  const hadEtag = reply.getHeader('etag') !== undefined;
  dropSourceHeaders(reply);
  if (!hadEtag) return page;

  // An ETag plugin that ran before us compared the tag of the source, which no client has.
  const etag = etagOfPage(page);
  reply.header('etag', etag);
  const isRead = raw.method === 'GET' || raw.method === 'HEAD';
  if (!isRead || reply.statusCode !== 200 || !listsTag(raw.headers['if-none-match'] ?? '', etag, 'weak'))
    return page;
  reply.statusCode = 304;
  return '';
}

function rewriteStream(reply: FastifyReply, payload: Readable | ReadableStream, urls: UrlRewriter): Readable {
  dropSourceHeaders(reply);
  const source = payload instanceof ReadableStream ? Readable.fromWeb(payload) : payload;
  const rewriter = new ByteRewriter(urls);
  const page = new Transform({
    transform: (chunk: Buffer, _encoding, done): void => done(null, rewriter.write(chunk)),
    flush: (done): void => done(null, rewriter.end()),
  });
  // A failure on either side destroys `page`, and Fastify reports it from there.
  return pipeline(source, page, () => undefined);
}
