import { type OutgoingHttpHeaders, STATUS_CODES } from 'node:http';
import { encodePath, encodeQuery } from '../text/url-text.js';
import type { Request, Target } from './request.js';

export type HeaderRecord = Readonly<Record<string, string>>;

/** The headers that the app has set so far, on any adapter's response. */
export interface HeaderSource {
  getHeader(name: string): OutgoingHttpHeaders[string];
  getHeaders(): OutgoingHttpHeaders;
}

/** A body that is still being read. Its first chunk is in hand, so it is known to begin well. */
export interface StreamedBody {
  readonly first: Buffer;
  readonly rest: AsyncGenerator<Buffer, void>;
  readonly size: number;
}

/** A reply as a plain value. `write/` copies it to a response. */
export interface Reply {
  readonly status: number;
  readonly headers: HeaderRecord;
  readonly body?: Buffer | StreamedBody;
  /** Whether a shared cache may keep it. */
  readonly shared?: boolean;
  /** The names of the headers that it would not have if it were private. */
  readonly publicOnly?: readonly string[];
  /** Whether it is one of a site's pages, which the app may treat as it treats the replies of its routes. */
  readonly isPage?: boolean;
  /** Whether the file is of a type that middleware compresses. */
  readonly compressible?: boolean;
}

export const NOT_FOUND: Reply = failure(404);
/** Stands for a reply that a source has written to the response itself. */
export const ALREADY_SENT: Reply = { status: 200, headers: {} };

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

/** No cache keeps a redirect, since the next release may have a file at the URL. */
export function redirectTo(publicPath: string, { path, query }: Target): Reply {
  return failure(301, { Location: `${publicPath}/${encodePath(path)}${query && `?${encodeQuery(query)}`}` });
}

/** For a request that is neither a GET nor a HEAD. */
export function replyToOtherMethod({ method }: Request): Reply {
  return method === 'OPTIONS' ? OPTIONS : NOT_ALLOWED;
}
