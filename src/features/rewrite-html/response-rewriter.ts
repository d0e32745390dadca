import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { sha256 } from '../../core/files/build-file.js';
import { HtmlRewriter, rewriteHtmlBytes } from './html-rewriter.js';
import type { UrlRewriter } from './url-rewriter.js';

/** What a Node response and a Fastify reply both offer. */
export interface HeaderAccess {
  statusCode: number;
  getHeader(name: string): OutgoingHttpHeader | undefined;
  removeHeader(name: string): unknown;
}

type Callback = (error?: Error | null) => void;
type Method = (...args: unknown[]) => unknown;
type Chunk = string | Uint8Array;

export function isRewritable(response: HeaderAccess): boolean {
  const encoding = response.getHeader('content-encoding');
  return (
    /^text\/html\s*(?:;|$)/i.test(String(response.getHeader('content-type'))) &&
    (encoding === undefined || encoding === 'identity') &&
    ![204, 206, 304].includes(response.statusCode)
  );
}

export function etagOfPage(page: string | Buffer): string {
  return `"${sha256(page).slice(0, 32)}"`;
}

/** A page's URLs change with the build, so what the app knows of its source no longer describes it. */
export function dropSourceHeaders(response: HeaderAccess): void {
  for (const name of ['content-length', 'etag', 'last-modified', 'accept-ranges'])
    response.removeHeader(name);
}

/** Feeds bytes to a rewriter, one character a byte, so that a chunk may end inside a character. */
export class ByteRewriter {
  private readonly rewriter: HtmlRewriter;

  constructor(urls: UrlRewriter) {
    this.rewriter = new HtmlRewriter(urls);
  }

  write(chunk: Buffer): Buffer {
    return Buffer.from(this.rewriter.write(chunk.toString('latin1')), 'latin1');
  }

  end(chunk?: Buffer): Buffer {
    return Buffer.from(this.rewriter.end(chunk?.toString('latin1')), 'latin1');
  }
}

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
    adoptHeaders(response, headers);
    // A length foretells a whole page. Node sends no header before the body, so this can wait for it.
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
    const page = stream ? stream.end(bytes) : rewriteWhole(response, bytes, urls!);
    stream = undefined;
    return callback ? end(page, callback) : end(page);
  });
}

/**
 * Middleware such as `compression` hides a page from the hooks that were set before its own. So whenever
 * the method is replaced, ours goes on top again, and those below it only pass calls on.
 */
function stayOutermost(
  response: ServerResponse,
  name: 'writeHead' | 'write' | 'end',
  hook: (inner: Method, ...args: unknown[]) => unknown,
): void {
  // Another registration's hook may be there already.
  const earlier = Object.getOwnPropertyDescriptor(response, name);
  let top: Method;
  const cover = (method: Method): void => {
    const inner = method.bind(response);
    const own: Method = (...args) => (own === top ? hook(inner, ...args) : inner(...args));
    top = own;
  };
  const set = (method: Method): void => {
    earlier?.set?.(method);
    cover((earlier?.get?.() as Method | undefined) ?? method);
  };
  cover(Reflect.get(response, name) as Method);
  Object.defineProperty(response, name, { get: () => top, set, configurable: true, enumerable: true });
}

function rewriteWhole(response: ServerResponse, source: Buffer, urls: UrlRewriter): Buffer {
  // A HEAD reply has headers for a page that we do not see.
  if (source.length === 0) dropSourceHeaders(response);
  const page = rewriteHtmlBytes(source, urls);
  if (page.equals(source)) return source;
  const hadEtag = response.hasHeader('etag');
  dropSourceHeaders(response);
  if (!response.hasHeader('transfer-encoding')) response.setHeader('Content-Length', page.length);
  if (hadEtag) response.setHeader('ETag', etagOfPage(page));
  return page;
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
function adoptHeaders(response: ServerResponse, headers: unknown): void {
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
