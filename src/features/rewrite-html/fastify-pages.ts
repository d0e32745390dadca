import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline, Readable, Transform } from 'node:stream';
import { isRead } from '../../core/http/request.js';
import { listsTag } from '../../core/http/respond/conditions.js';
import { ByteRewriter } from './html-rewriter.js';
import type { PageRewriting } from './page-rewriting.js';
import type { UrlRewriter } from './url-rewriter.js';
import { dropSourceHeaders, type HeaderAccess, isRewritable, rewriteWholePage } from './whole-page.js';

// The parts of Fastify that this file uses. Importing Fastify's types would make it a dependency.

interface FastifyRequest {
  readonly raw: IncomingMessage;
}

interface FastifyReply extends HeaderAccess {
  readonly raw: ServerResponse;
  header(name: string, value: unknown): unknown;
}

type Done = (error?: Error | null, payload?: unknown) => void;

interface FastifyApp {
  addHook(
    name: 'onRequest',
    hook: (request: FastifyRequest, reply: FastifyReply, done: Done) => void,
  ): unknown;
  addHook(
    name: 'onSend',
    hook: (request: FastifyRequest, reply: FastifyReply, payload: unknown, done: Done) => void,
  ): unknown;
}

export function rewriteFastifyPages(app: FastifyApp, rewriting: PageRewriting): void {
  // A page that is written to `reply.raw` never reaches `onSend`, so watch Node's response too.
  app.addHook('onRequest', (_request, reply, done) => {
    rewriting.watch(reply.raw);
    done();
  });
  // `@fastify/compress` adds its hook to each route. Those hooks run after ours, so we see the plain page.
  app.addHook('onSend', (request, reply, payload, done) => {
    const isWhole = typeof payload === 'string' || Buffer.isBuffer(payload);
    const isStream =
      payload instanceof ReadableStream || typeof (payload as Partial<Readable> | null)?.pipe === 'function';
    const urls = (isWhole || isStream) && isRewritable(reply) ? rewriting.claim(reply.raw) : undefined;
    if (!urls) return done(null, payload);
    done(
      null,
      isWhole
        ? rewriteWholePayload(request, reply, payload, urls)
        : rewriteStream(reply, payload as Readable, urls),
    );
  });
}

function rewriteWholePayload(
  { raw }: FastifyRequest,
  reply: FastifyReply,
  source: string | Buffer,
  urls: UrlRewriter,
): unknown {
  const page = rewriteWholePage(reply, source, urls);
  if (!page) return source;
  const { body, etag } = page;
  if (!etag) return body;

  // An ETag plugin that ran before us compared the source's ETag, which no client has. So compare the new one here.
  reply.header('etag', etag);
  if (!isRead(raw) || reply.statusCode !== 200 || !listsTag(raw.headers['if-none-match'] ?? '', etag, 'weak'))
    return body;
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
