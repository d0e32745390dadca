import { type IncomingHttpHeaders, STATUS_CODES } from 'node:http';

export type HeaderRecord = Readonly<Record<string, string>>;

export interface Request {
  readonly method?: string;
  readonly url?: string;
  readonly httpVersion?: string;
  readonly headers: IncomingHttpHeaders;
  readonly socket?: { readonly destroyed: boolean };
  /** Set where the app's compression middleware must stand aside, so that we do its work. See `needsLength`. */
  compressForApp?: boolean;
}

/** A body that is still being read. Its first chunk is in hand, so it is known to begin well. */
export interface StreamedBody {
  readonly first: Buffer;
  readonly rest: AsyncGenerator<Buffer, void>;
  readonly size: number;
}

export interface Reply {
  readonly status: number;
  readonly headers: HeaderRecord;
  readonly body?: Buffer | StreamedBody;
  /** Whether a shared cache may keep it. */
  readonly shared?: boolean;
  /** Whether the file is of a type that middleware compresses. */
  readonly compressible?: boolean;
}

export type Answer = Reply | Promise<Reply>;

const ALLOW: HeaderRecord = { Allow: 'GET, HEAD, OPTIONS' };
const NOT_ALLOWED = failure(405, ALLOW);
const OPTIONS: Reply = { status: 204, headers: ALLOW };

export function failure(status: number, headers: HeaderRecord = {}): Reply {
  const body = Buffer.from(`${STATUS_CODES[status]}\n`);
  return {
    status,
    body,
    headers: {
      'Content-Type': 'text/plain; charset=utf-8',
      'Content-Length': String(body.length),
      'Cache-Control': 'no-store',
      'X-Content-Type-Options': 'nosniff',
      ...headers,
    },
  };
}

/** No cache keeps it, since the next release may have a file at the URL. */
export function redirect(location: string): Reply {
  return failure(301, { Location: location });
}

export function isRead({ method }: Request): boolean {
  return method === 'GET' || method === 'HEAD';
}

/**
 * In HTTP/1.0, a body with no `Content-Length` ends when the connection closes, so a cut reply looks whole and a cache
 * keeps it. nginx speaks that version to the app unless it is told otherwise.
 */
export function needsLength({ httpVersion }: Request): boolean {
  return httpVersion === '1.0';
}

/** For a request that is no read. */
export function replyToOtherMethod({ method }: Request): Reply {
  return method === 'OPTIONS' ? OPTIONS : NOT_ALLOWED;
}
