import type { IncomingHttpHeaders } from 'node:http';

export interface Validators {
  readonly etag: string;
  /** Whole seconds, as HTTP dates have. */
  readonly modifiedMs: number;
  /** Whether a client may hold other bytes with the same date: another encoding, from us or from middleware. */
  readonly hasVariants: boolean;
}

const HTTP_DATE = /^\w{3,9}, \d\d[ -]\w{3}[ -]\d{2,4} \d\d:\d\d:\d\d GMT$/;
const ASCTIME_DATE = /^\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}$/;

/**
 * The status that ends a request early, in the order of RFC 9110, 13.2.2. `If-Modified-Since` is trusted only at an
 * `immutable` URL, because some builders give every file one fixed date, and a rollback brings back an earlier one.
 */
export function evaluatePreconditions(
  headers: IncomingHttpHeaders,
  { etag, modifiedMs }: Validators,
  immutable: boolean,
): 304 | 412 | undefined {
  const ifMatch = headers['if-match'];
  const ifUnmodifiedSince = headers['if-unmodified-since'];
  if (ifMatch !== undefined) {
    if (!listsTag(ifMatch, etag, 'strong')) return 412;
  } else if (ifUnmodifiedSince !== undefined && modifiedMs > parseDate(ifUnmodifiedSince)) return 412;

  const ifNoneMatch = headers['if-none-match'];
  if (ifNoneMatch !== undefined) return listsTag(ifNoneMatch, etag, 'weak') ? 304 : undefined;
  const ifModifiedSince = immutable ? headers['if-modified-since'] : undefined;
  return ifModifiedSince !== undefined && modifiedMs <= parseDate(ifModifiedSince) ? 304 : undefined;
}

/** `If-Range` needs a strong tag or the exact date (RFC 9110, 13.1.5). */
export function rangeStillApplies(
  headers: IncomingHttpHeaders,
  { etag, modifiedMs, hasVariants }: Validators,
  immutable: boolean,
): boolean {
  const trustsDate = immutable && !hasVariants;
  const ifRange = headers['if-range'] as string | undefined;
  if (ifRange !== undefined) return ifRange === etag || (trustsDate && parseDate(ifRange) === modifiedMs);
  // Some clients resume a download with `If-Unmodified-Since` instead.
  return trustsDate || headers['if-match'] !== undefined || headers['if-unmodified-since'] === undefined;
}

export function listsTag(header: string, etag: string, comparison: 'strong' | 'weak'): boolean {
  if (header === etag || header === '*') return true;
  if (!header.includes(etag)) return false;
  const tags: string[] = header.match(/(?:W\/)?"[^"]*"/g) ?? [];
  return tags.includes(etag) || (comparison === 'weak' && tags.includes(`W/${etag}`));
}

/** Anything but an HTTP date gives NaN, which fails every comparison. `Date.parse` alone would accept "1". */
function parseDate(text: string): number {
  if (HTTP_DATE.test(text)) return Date.parse(text);
  return ASCTIME_DATE.test(text) ? Date.parse(`${text} GMT`) : NaN;
}

/** From `start` up to, but not including, `end`. */
export interface ByteRange {
  readonly start: number;
  readonly end: number;
}

/** `undefined` means the whole file: RFC 9110, 14.2 lets us ignore a malformed header, or several ranges. */
export function parseRange(header: string, size: number): ByteRange | 'unsatisfiable' | undefined {
  const match = /^bytes=[ \t]*(\d*)-(\d*)$/i.exec(header);
  if (!match) return undefined;
  const [, first, last] = match;
  if (!first) {
    if (!last) return undefined;
    if (Number(last) === 0) return 'unsatisfiable';
    return size === 0 ? undefined : { start: Math.max(0, size - Number(last)), end: size };
  }
  const start = Number(first);
  if (last && Number(last) < start) return undefined;
  if (start >= size) return 'unsatisfiable';
  return { start, end: last ? Math.min(Number(last) + 1, size) : size };
}
