// This folder writes a reply to Node's response, which the app's own middleware may have touched already.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { Socket } from 'node:net';
import { messageOf } from '../../messages/errors.js';
import type { Log } from '../../messages/log.js';
import { acceptsAnyEncoding } from '../encoding/accept-encoding.js';
import type { Reply, StreamedBody } from '../reply.js';
import { needsLength } from '../request.js';
import { mergeVary } from '../respond/custom-headers.js';
import { cacheControlOf, restrictedPolicy, saysNoStore, saysPrivate } from './app-caching.js';
import { editLastHeaders } from './node-internals.js';

/** The app's headers that `stageHeaders` takes into account. Others, such as Express's `X-Powered-By`, go out as they are. */
const RECONCILED_HEADERS = new Set([
  'access-control-allow-credentials',
  'cache-control',
  'content-encoding',
  'set-cookie',
  'vary',
]);

/**
 * Writes a reply to a response that middleware may have given headers and hooks. `mayCompress` says that
 * something may encode it on its way out: by default, whatever has added `flush`, as `compression` does.
 */
export function writeReply(
  request: IncomingMessage,
  response: ServerResponse,
  reply: Reply,
  log: Log,
  mayCompress: boolean = 'flush' in response,
): void {
  if (response.headersSent) return discard(reply);
  // The adapters for Lambda have no socket, and read the headers back from the response.
  const hasNoHook =
    !mayCompress &&
    response.writeHead === (response.constructor.prototype as ServerResponse).writeHead &&
    request.socket instanceof Socket;
  if (hasNoHook && !needsReconciling(response, reply)) return writeBareReply(request, response, reply, log);
  const finishHeaders = stageHeaders(request, response, reply, log, mayCompress);
  if (hasNoHook) finishHeaders();
  else editLastHeaders(response, finishHeaders);
  response.writeHead(reply.status);
  writeBody(request, response, reply, log);
}

function needsReconciling(response: ServerResponse, { headers }: Reply): boolean {
  const appsNames = response.getHeaderNames();
  if (appsNames.length === 0) return false;
  for (const name of appsNames) if (RECONCILED_HEADERS.has(name)) return true;
  // Of the reconciled headers that may have to be removed, this is the one that the `headers` option can set.
  return 'Access-Control-Allow-Credentials' in headers;
}

/** Writes a reply to a response that has no hooks, and no headers that conflict with ours. */
export function writeBareReply(
  request: IncomingMessage,
  response: ServerResponse,
  reply: Reply,
  log: Log,
): void {
  response.writeHead(reply.status, reply.headers);
  writeBody(request, response, reply, log);
}

/**
 * Sets a reply's headers. The function that it returns reconciles them with those of middleware, and must run when
 * middleware can add no more.
 */
export function stageHeaders(
  request: IncomingMessage,
  response: ServerResponse,
  reply: Reply,
  log: Log,
  mayCompress: boolean,
): () => void {
  const { status, headers, compressible } = reply;
  const finishCaching = stageCaching(response, reply, log);
  const earlierVary = response.getHeader('vary');
  for (const name in headers) response.setHeader(name, headers[name]!);
  const { ETag: etag, 'Content-Encoding': ownEncoding } = headers;
  // Compression middleware leaves a 304 alone, so we give it the `Vary` and the weak ETag that the 200 would get.
  const mayBeEncoded = mayCompress && compressible && !ownEncoding;
  if (earlierVary && headers.Vary) response.setHeader('Vary', mergeVary(earlierVary, headers.Vary));
  // `compression` would encode a range, whose offsets count plain bytes. It also takes a reply's length away.
  if (status === 206 || needsLength(request)) request.headers['accept-encoding'] = 'identity';
  const isWeak = mayBeEncoded && acceptsAnyEncoding(request.headers['accept-encoding']);

  return () => {
    // A strong ETag promises exact bytes, and middleware may compress ours.
    if (etag && (isWeak || (!ownEncoding && response.hasHeader('content-encoding'))))
      response.setHeader('ETag', `W/${etag}`);
    if (mayBeEncoded) response.setHeader('Vary', mergeVary(response.getHeader('vary'), 'Accept-Encoding'));
    finishCaching();
  };
}

/**
 * Notes what the app has said about caching, before our headers replace it. The function that it returns settles who may
 * keep the reply. It must run last, since middleware may also set `Cache-Control` as the headers go out.
 */
function stageCaching(
  response: ServerResponse,
  { headers, shared, publicOnly, isPage }: Reply,
  log: Log,
): () => void {
  const ours = headers['Cache-Control'] ?? 'no-cache';
  const early = cacheControlOf(response);
  const appsValues = publicOnly?.map((name) => [name, response.getHeader(name)] as const);

  return () => {
    const last = cacheControlOf(response);
    // Most replies are private, and the app has said nothing.
    if (!shared && early === '' && last === ours) return;
    const hasCookie = shared && response.hasHeader('set-cookie');
    // A cache would hand one visitor's cookie to the next. A file can do without it, but a page may be how it arrives.
    const limit = hasCookie && isPage ? `${early}, private` : early;
    let policy = restrictedPolicy(ours, limit);
    if (last !== ours) policy = policyAfterLateChange(policy, last);
    response.setHeader('Cache-Control', policy);
    if (saysNoStore(policy) && ours.endsWith('immutable'))
      log.warn(
        'The app set "Cache-Control: no-store" on a hashed file, so browsers download it on every visit. ' +
          "Unless you meant that, keep the middleware or hook that sets it off the assets: bind it to your controllers, or exclude() the assets' path.",
      );

    if (saysPrivate(policy)) {
      for (const [name, value] of appsValues ?? []) {
        if (response.getHeader(name) !== headers[name]) continue;
        if (value === undefined) response.removeHeader(name);
        else response.setHeader(name, value);
      }
    } else if (shared) {
      if (!saysNoStore(policy)) response.removeHeader('set-cookie');
      // Browsers refuse a wildcard origin that comes with credentials.
      if (headers['Access-Control-Allow-Origin'] === '*')
        response.removeHeader('access-control-allow-credentials');
    }
  };
}

/** A value that the app sets as the headers go out stands, but it cannot open the reply to caches that we kept it from. */
function policyAfterLateChange(policy: string, late: string): string {
  const isRestriction = saysPrivate(late) || saysNoStore(late);
  return isRestriction || late === '' ? restrictedPolicy(policy, late) : restrictedPolicy(late, policy);
}

function writeBody(request: IncomingMessage, response: ServerResponse, { body }: Reply, log: Log): void {
  if (body === undefined || request.method === 'HEAD') response.end();
  else if (body instanceof Uint8Array) response.end(body);
  else {
    pump(request, response, body).catch((error: unknown) => {
      // In HTTP/1, closing short of Content-Length shows the cut. An HTTP/2 stream must be reset with an error.
      response.destroy(request.httpVersionMajor === 2 ? (error as Error) : undefined);
      log.warn(`A download was cut short: ${messageOf(error)}`);
    });
  }
}

function discard({ body }: Reply): void {
  if (body && !(body instanceof Uint8Array)) body.rest.return().catch(() => undefined);
}

/** Unlike `pipeline`, this notices a lost client even while the reply waits behind a pipelined one. */
async function pump(
  request: IncomingMessage,
  response: ServerResponse,
  { first, rest, size }: StreamedBody,
): Promise<void> {
  const { socket } = request;
  // Taken now, before `ignoreLaterWrites` replaces them.
  const write = response.write.bind(response);
  const end = response.end.bind(response);
  let unsent = size;
  let closed = false;
  let wake = (): void => undefined;
  const isLost = (): boolean => closed || response.destroyed || socket.destroyed;
  response.on('drain', () => wake());
  request.on('close', () => wake());
  response.on('close', () => {
    closed = true;
    wake();
  });
  try {
    for (let chunk: Buffer | void = first; chunk && !isLost(); chunk = (await rest.next()).value) {
      // Only `false` promises a `drain`. A mock for a socket may return nothing.
      const isFull = write(chunk) === false;
      // End at once: a client that has every byte may hang up, and loggers would see no `finish`.
      if ((unsent -= chunk.length) === 0) break;
      if (isFull && !isLost()) await new Promise<void>((resolve) => (wake = resolve));
    }
    if (!isLost()) end();
  } finally {
    await rest.return();
  }
}
