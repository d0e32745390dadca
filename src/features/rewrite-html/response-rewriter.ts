import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { ByteRewriter } from './html-rewriter.js';
import type { UrlRewriter } from './url-rewriter.js';
import { dropSourceHeaders, isRewritable, rewriteWholePage } from './whole-page.js';

type Callback = (error?: Error | null) => void;
type Method = (...args: unknown[]) => unknown;
type Chunk = string | Uint8Array;

/**
 * Rewrites a page that is written straight to a Node response. `rewriterFor` is asked once, when the headers are
 * known, and returns nothing if the response is to be left alone.
 */
export function rewriteResponse(response: ServerResponse, rewriterFor: () => UrlRewriter | undefined): void {
  let decided = false;
  let stream: ByteRewriter | undefined;

  const decide = (): UrlRewriter | undefined => {
    if (decided) return undefined;
    decided = true;
    return !response.headersSent && isRewritable(response) ? rewriterFor() : undefined;
  };
  const startStream = (): void => {
    const urls = decide();
    if (!urls) return;
    dropSourceHeaders(response);
    stream = new ByteRewriter(urls);
  };

  stayOutermost(response, 'writeHead', (writeHead, status, ...rest) => {
    if (decided) return writeHead(status, ...rest);
    const headers = rest.find((argument) => typeof argument === 'object');
    response.statusCode = status as number;
    if (typeof rest[0] === 'string') response.statusMessage = rest[0];
    setHeadersOfWriteHead(response, headers);
    // With a Content-Length, the page will probably come in one piece, and we can then correct the length.
    // Node sends no header before the body anyway, so `writeHead` can wait.
    if (headers && response.hasHeader('content-length') && isRewritable(response)) return response;
    startStream();
    return writeHead(status);
  });

  stayOutermost(response, 'write', (write, ...args) => {
    startStream();
    if (!stream) return write(...args);
    const { bytes, callback } = readArguments(args);
    return write(stream.write(bytes), callback);
  });

  stayOutermost(response, 'end', (end, ...args) => {
    const urls = decide();
    if (!urls && !stream) return end(...args);
    const { bytes, callback } = readArguments(args);
    const page = stream ? stream.end(bytes) : rewriteOnlyChunk(response, bytes, urls!);
    stream = undefined;
    return callback ? end(page, callback) : end(page);
  });
}

/**
 * Wraps a method of the response, and keeps our wrapper the first to be called. Middleware such as `compression`
 * replaces these methods too, and would hand us a page that is already compressed. So whenever the method is
 * replaced, we wrap it again, and our earlier wrappers only pass calls on.
 */
function stayOutermost(
  response: ServerResponse,
  name: 'writeHead' | 'write' | 'end',
  hook: (inner: Method, ...args: unknown[]) => unknown,
): void {
  // Another registration's hook may be there already.
  const earlier = Object.getOwnPropertyDescriptor(response, name);
  let outermost: Method;
  const wrap = (method: Method): void => {
    const inner = method.bind(response);
    const wrapper: Method = (...args) => (wrapper === outermost ? hook(inner, ...args) : inner(...args));
    outermost = wrapper;
  };
  const set = (method: Method): void => {
    earlier?.set?.(method);
    wrap((earlier?.get?.() as Method | undefined) ?? method);
  };
  wrap(Reflect.get(response, name) as Method);
  Object.defineProperty(response, name, { get: () => outermost, set, configurable: true, enumerable: true });
}

/** For a page that the app passes to `end` in one piece. */
function rewriteOnlyChunk(response: ServerResponse, source: Buffer, urls: UrlRewriter): string | Buffer {
  // A reply to HEAD has the headers of a page that we never see, so we cannot correct them.
  if (source.length === 0) dropSourceHeaders(response);
  const page = rewriteWholePage(response, source, urls);
  if (!page) return source;
  if (!response.hasHeader('transfer-encoding'))
    response.setHeader('Content-Length', Buffer.byteLength(page.body));
  if (page.etag) response.setHeader('ETag', page.etag);
  return page.body;
}

function readArguments(args: readonly unknown[]): { bytes: Buffer; callback?: Callback } {
  const [chunk, encoding] = args.filter((argument) => typeof argument !== 'function') as [
    Chunk?,
    BufferEncoding?,
  ];
  const bytes = typeof chunk === 'string' ? Buffer.from(chunk, encoding ?? 'utf8') : Buffer.from(chunk ?? []);
  return { bytes, callback: args.find((argument): argument is Callback => typeof argument === 'function') };
}

/** `writeHead` takes an object, a list of pairs, or a flat list of names and values. */
function setHeadersOfWriteHead(response: ServerResponse, headers: unknown): void {
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries((headers ?? {}) as OutgoingHttpHeaders)) {
      if (value !== undefined) response.setHeader(name, value);
    }
    return;
  }
  const flat = (Array.isArray(headers[0]) ? headers.flat() : headers) as string[];
  for (let index = 0; index < flat.length; index += 2) response.removeHeader(flat[index]!);
  for (let index = 0; index < flat.length; index += 2) response.appendHeader(flat[index]!, flat[index + 1]!);
}
