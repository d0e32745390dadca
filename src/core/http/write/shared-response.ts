import type { IncomingMessage, ServerResponse } from 'node:http';
import { acceptsAnyEncoding } from '../encoding/accept-encoding.js';
import { mergeVary } from '../respond/custom-headers.js';
import { editLastHeaders } from './node-internals.js';
import { needsLength, type Reply } from '../reply.js';

// The app's middleware and interceptors have the response too, before us and after us.

/** Sets a reply's headers, and squares them with those that middleware has set or will set. */
export function stageHeaders(
  request: IncomingMessage,
  response: ServerResponse,
  { status, headers, shared, compressible }: Reply,
  mayCompress: boolean,
): void {
  const earlierVary = response.getHeader('vary');
  for (const name in headers) response.setHeader(name, headers[name]!);
  const { ETag: etag, 'Content-Encoding': ownEncoding } = headers;
  // Middleware sees no body in a 304, so we say for it what it would have said of the 200.
  const mayBeEncoded = mayCompress && compressible && !ownEncoding;
  if (earlierVary && headers.Vary) response.setHeader('Vary', mergeVary(earlierVary, headers.Vary));
  // `compression` would encode a range, whose offsets count plain bytes. It also takes a reply's length away.
  if (status === 206 || needsLength(request)) request.headers['accept-encoding'] = 'identity';
  const isWeak = mayBeEncoded && acceptsAnyEncoding(request.headers['accept-encoding']);

  const settle = (): void => {
    // A strong tag stands for exact bytes, and these may not be ours.
    if (etag && (isWeak || (!ownEncoding && response.hasHeader('content-encoding'))))
      response.setHeader('ETag', `W/${etag}`);
    if (mayBeEncoded) response.setHeader('Vary', mergeVary(response.getHeader('vary'), 'Accept-Encoding'));
    if (!shared) return;
    response.removeHeader('set-cookie');
    // Browsers refuse a wildcard origin that comes with credentials.
    if (headers['Access-Control-Allow-Origin'] === '*')
      response.removeHeader('access-control-allow-credentials');
  };
  editLastHeaders(response, settle);
}

/**
 * For a reply that the app may write in place of an asset. A hook, since a header that is set now would put our own
 * reply on Node's slower path. Returns what takes it off.
 */
export function keepUncached(response: ServerResponse, leastStatus: number): () => void {
  const earlier = Reflect.get(response, 'writeHead') as (...args: unknown[]) => ServerResponse;
  const hook = (...args: unknown[]): ServerResponse => {
    if ((args[0] as number) >= leastStatus) response.setHeader('Cache-Control', 'no-store');
    return earlier.apply(response, args);
  };
  response.writeHead = hook;
  return () => {
    leastStatus = Infinity;
    if (response.writeHead === hook) response.writeHead = earlier;
  };
}

const WRITING_METHODS = [
  'setHeader',
  'setHeaders',
  'appendHeader',
  'removeHeader',
  'writeHead',
  'write',
  'end',
];

/** Once our reply is on its way, a late header would throw, and a late `end` would cut it short. */
export function ignoreLaterWrites(response: ServerResponse): void {
  if (!response.headersSent) return;
  const ignore = (): ServerResponse => response;
  for (const method of WRITING_METHODS) Reflect.set(response, method, ignore);
}
