import type { IncomingHttpHeaders } from 'node:http';
import type { Route } from '../build/snapshot.js';
import { below, decodePath, encodeQuery, splitSuffix, withoutOrigin } from '../text/url-text.js';

/** The little of Node's request that answering it needs. */
export interface Request {
  readonly method?: string;
  readonly url?: string;
  readonly httpVersion?: string;
  readonly headers: IncomingHttpHeaders;
  readonly socket?: { readonly destroyed: boolean };
  /** Set where the app's compression middleware must stand aside, so that we do its work. See `needsLength`. */
  compressForApp?: boolean;
}

/** What a request asks for. The path is a key to look up. Only `findOnDisk` may take it to the disk. */
export interface Target {
  readonly path: string;
  readonly query: string;
  /** Set for the route's own path with no slash after it, as in `/admin` for a site at `/admin/`. */
  readonly isBare?: boolean;
  /** Set where the request has a doubled slash, or an escape that no browser or bundler writes, such as `%61` for `a`. */
  readonly isMisspelt?: boolean;
}

const UNUSUAL = /[%\\#]/;
/** Routers do not split a path at these, so middleware would miss the folder that they spell. */
const HIDDEN_SEPARATOR = /%2f|%5c|[\\#]/gi;
const NEEDLESS_ESCAPE = /%(?:2[de]|3\d|[46][1-9a-f]|[57][\da]|5f)/i;
/** Linux opens no longer path. */
const LONGEST_FILE_PATH = 4096;
/** File systems allow 255 characters. This leaves room for a hash, and for accents that are spelt apart. */
const LONGEST_FILE_NAME = 1024;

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

/** `undefined` for a URL outside the route. */
export function parseTarget(url: string, routePath: string): Target | 'malformed' | undefined {
  const local = withoutOrigin(url);
  const rest = below(routePath, local);
  if (rest === undefined) {
    const [path, suffix] = splitSuffix(local);
    return path === routePath ? { path: '', query: suffix.slice(1), isBare: true } : undefined;
  }
  const mark = rest.indexOf('?');
  const written = mark < 0 ? rest : rest.slice(0, mark);
  const query = mark < 0 ? '' : rest.slice(mark + 1);
  if (!UNUSUAL.test(written)) return { path: written, query };
  // No file's name holds a NUL. A single-page app may still have such a route.
  const path = decodePath(written.replace(HIDDEN_SEPARATOR, '%00'));
  return path === undefined ? 'malformed' : { path, query, isMisspelt: NEEDLESS_ESCAPE.test(written) };
}

/** The target that a request with a doubled slash means: `img/logo.svg` for `img//logo.svg`. Nothing for any other. */
export function withSingleSlashes({ path, query }: Target): Target | undefined {
  if (path[0] !== '/' && !path.includes('//')) return undefined;
  return { path: path.replace(/\/{2,}/g, '/').replace(/^\//, ''), query, isMisspelt: true };
}

/** False for a path that no file can have, which spares a search for it. It may still be a deep link. */
export function canBeFile({ path }: Target): boolean {
  if (path.length > LONGEST_FILE_PATH || path.includes('\0')) return false;
  return (
    path.length <= LONGEST_FILE_NAME || path.split('/').every((name) => name.length <= LONGEST_FILE_NAME)
  );
}

/** Whether a query makes a file's URL immutable, leaves it to be revalidated, or names a version that this build lacks. */
export function matchQuery(
  { naming, versionQueries, isUnsure }: Route,
  query: string,
): 'immutable' | 'revalidated' | 'other-version' {
  const ifHashed = isUnsure ? 'revalidated' : 'immutable';
  if (versionQueries === undefined) return naming === 'fingerprinted' ? ifHashed : 'revalidated';
  if (query === '') return 'revalidated';
  if (versionQueries.includes(query)) return ifHashed;
  // Encoding never makes a query shorter, so a long one need not be encoded.
  if (versionQueries.every((version) => version.length < query.length)) return 'other-version';
  return versionQueries.includes(encodeQuery(query)) ? ifHashed : 'other-version';
}

/** The decoded path, with a slash where the request had an encoded one. */
export function pathAskedFor({ path }: Target): string {
  return path.replaceAll('\0', '/');
}

/** The path's segments as a router gives them, where an encoded slash stays inside its segment. */
export function segmentsOf({ path }: Target): string[] {
  const segments = path === '' ? [] : path.split('/');
  return path.includes('\0') ? segments.map((segment) => segment.replaceAll('\0', '/')) : segments;
}

/** Whether the last segment has an extension. */
export function namesFile({ path }: Target): boolean {
  return /\.\w+$/.test(path);
}
