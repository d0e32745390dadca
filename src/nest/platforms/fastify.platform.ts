import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import type { Reply, StreamedBody } from '../../core/http/reply.js';
import { editLastHeaders } from '../../core/http/write/node-internals.js';
import { stageHeaders, writeReply } from '../../core/http/write/write-reply.js';
import { messageOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import type { PageRewriting } from '../../features/rewrite-html/page-rewriting.js';
import type { Platform, Router } from './platform.js';
import { rewriteFastifyPages } from '../../features/rewrite-html/fastify-pages.js';
import { FastifyRoutes } from './fastify-routes.js';
import type { FastifyApp, FastifyReply, FastifyRequest, RenderData } from './fastify-types.js';

export class FastifyPlatform implements Platform {
  private routes?: FastifyRoutes;

  constructor(private readonly app: FastifyApp) {}

  attach(router: Router): void {
    this.routes = new FastifyRoutes(this.app, router);
    this.routes.add();
  }

  finish(): void {
    this.routes?.finish();
  }

  requestOf({ request }: FastifyReply): FastifyRequest {
    return request;
  }

  nodeRequest({ raw }: FastifyRequest): IncomingMessage {
    return raw;
  }

  nodeResponse({ raw }: FastifyReply): ServerResponse {
    return raw;
  }

  setParams(request: FastifyRequest, segments: string[]): void {
    request.params = { '*': segments.join('/') };
  }

  compresses(reply: FastifyReply): boolean {
    return Boolean(reply.compress) || 'flush' in reply.raw;
  }

  send(request: FastifyRequest, reply: FastifyReply, answer: Reply, log: Log): void {
    if (!reply.raw.headersSent) moveHeadersToNode(reply);
    const mayCompress = Boolean(reply.compress);
    // `@fastify/cookie` and the sessions that build on it write their cookies in `onSend`.
    const mayHaveCookies = !answer.shared && Boolean(reply.setCookie);
    const needsHooks = answer.isPage || mayHaveCookies || (mayCompress && mayGainFromHooks(answer));
    if (needsHooks && !reply.sent && !reply.raw.headersSent) {
      const finishHeaders = stageHeaders(request.raw, reply.raw, answer, log, this.compresses(reply));
      editLastHeaders(reply.raw, finishHeaders);
      sendThroughHooks(reply, answer, log);
    } else {
      reply.hijack();
      writeReply(request.raw, reply.raw, answer, log, mayCompress || undefined);
    }
  }

  takeOver(reply: FastifyReply): ServerResponse {
    moveHeadersToNode(reply);
    // The reply is not hijacked, since Vite may pass the request on to a page, which must go through `onSend`.
    return reply.raw;
  }

  addViewLocals(locals: PropertyDescriptorMap): void {
    // After the app's own hooks, which often replace `locals`. An exception filter may render a page too.
    this.app.addHook('preHandler', (_request, reply, done) => {
      addLocalsTo(reply, locals);
      done();
    });
    this.app.addHook('onError', (_request, reply, _error, done) => {
      addLocalsTo(reply, locals);
      done();
    });
  }

  rewritePages(rewriting: PageRewriting): void {
    rewriteFastifyPages(this.app, rewriting);
  }
}

/** The getters in `locals` take the render's nonce from the object that holds them. */
function addLocalsTo(reply: FastifyReply, locals: PropertyDescriptorMap): void {
  // A copy, since an app's hook may give the same object to every reply, and a nonce is for one alone.
  const own = Object.getOwnPropertyDescriptors(reply.locals ?? {});
  const holder: RenderData = Object.defineProperties({}, { ...own, ...locals });
  if (reply.cspNonce) holder.cspNonce ??= reply.cspNonce;
  reply.locals = holder;
  for (const method of ['view', 'viewAsync'] as const) {
    const render = reply[method]?.bind(reply);
    if (!render) continue;
    reply[method] = (page, data, options): unknown => {
      if (data?.cspNonce) holder.cspNonce = data.cspNonce;
      return render(page, data, options);
    };
  }
}

/** Those that hooks gave Fastify would otherwise stay behind when we write to Node's response. */
function moveHeadersToNode(reply: FastifyReply): void {
  const headers = reply.getHeaders();
  for (const name in headers) {
    reply.removeHeader(name);
    if (headers[name] !== undefined) reply.raw.setHeader(name, headers[name]);
  }
}

function sendThroughHooks(reply: FastifyReply, { status, headers, body }: Reply, log: Log): void {
  const isStreamed = body !== undefined && !(body instanceof Uint8Array);
  // Fastify counts a buffer's bytes itself, and in older versions a plugin could not take a count off Node's response.
  if (body) reply.raw.removeHeader('content-length');
  if (isStreamed) reply.header('content-length', headers['Content-Length']);
  reply.statusCode = status;
  const payload = isStreamed ? streamOf(body, reply.request.raw, reply.raw, log) : body;
  // In HTTP/2 Fastify writes a large buffer piece by piece, which `ignoreLaterWrites` would stop if it had begun.
  if (reply.request.raw.httpVersionMajor === 2) setImmediate(() => reply.send(payload));
  else reply.send(payload);
}

function streamOf(
  { first, rest }: StreamedBody,
  request: IncomingMessage,
  response: ServerResponse,
  log: Log,
): Readable {
  // A hook may replace the stream, and never read it.
  const closeFile = (): void => void rest.return().catch(() => undefined);
  // An HTTP/2 response has no `destroyed`, and one that waits behind a pipelined reply has no `close`.
  const { socket } = request;
  if (response.destroyed || socket.destroyed) closeFile();
  response.once('close', closeFile);
  request.once('close', () => {
    if (socket.destroyed) closeFile();
  });

  async function* chunks(): AsyncGenerator<Buffer> {
    yield first;
    yield* rest;
  }
  return Readable.from(chunks(), { objectMode: false }).on('error', (error) => {
    // Fastify would close an HTTP/2 stream with no error, as if the reply were whole.
    if (response.headersSent && request.httpVersionMajor === 2) response.destroy(error);
    log.warn(`A download was cut short: ${messageOf(error)}`);
  });
}

/** Only such a file can gain from `@fastify/compress`, and so is worth its way through the hooks. */
function mayGainFromHooks({ status, headers, body, compressible }: Reply): boolean {
  if (status !== 200 || !body || headers['Content-Encoding'] !== undefined) return false;
  return body instanceof Uint8Array || compressible === true;
}
