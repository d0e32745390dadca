import type { Route } from '../build/snapshot.js';
import { below, decodePath, encodeQuery, splitSuffix, withoutOrigin } from '../text/url-text.js';

/** What a request asks for. The path is only ever a key to look up, never a path on disk. */
export interface Target {
  readonly path: string;
  readonly query: string;
  /** For the route's own path with no slash after it. */
  readonly isBare?: boolean;
  /** For an escape that no browser or bundler writes, such as a letter's. */
  readonly hasNeedlessEscape?: boolean;
}

const UNUSUAL = /[%\\#]/;
/** Routers do not split a path at these, so middleware would miss the folder that they spell. */
const HIDDEN_SEPARATOR = /%2f|%5c|[\\#]/gi;
const NEEDLESS_ESCAPE = /%(?:2[de]|3\d|[46][1-9a-f]|[57][\da]|5f)/i;
/** Linux opens no longer path. */
const LONGEST_FILE_PATH = 4096;
/** File systems allow 255 characters. This leaves room for a hash, and for accents that are spelt apart. */
const LONGEST_FILE_NAME = 1024;

/** `undefined` for a URL outside the route. */
export function parseTarget(url: string, routePath: string): Target | 'malformed' | undefined {
  const rest = below(routePath, withoutOrigin(url));
  if (rest === undefined) {
    const [path, suffix] = splitSuffix(withoutOrigin(url));
    return path === routePath ? { path: '', query: suffix.slice(1), isBare: true } : undefined;
  }
  const mark = rest.indexOf('?');
  const written = mark < 0 ? rest : rest.slice(0, mark);
  const query = mark < 0 ? '' : rest.slice(mark + 1);
  if (!UNUSUAL.test(written)) return { path: written, query };
  // No file's name holds a NUL. A single-page app may still have such a route.
  const path = decodePath(written.replace(HIDDEN_SEPARATOR, '%00'));
  return path === undefined ? 'malformed' : { path, query, hasNeedlessEscape: NEEDLESS_ESCAPE.test(written) };
}

/** False for a path that no file can have, which spares a search for it. It may still be a deep link. */
export function canBeFile({ path }: Target): boolean {
  if (path.length > LONGEST_FILE_PATH || path.includes('\0')) return false;
  return (
    path.length <= LONGEST_FILE_NAME || path.split('/').every((name) => name.length <= LONGEST_FILE_NAME)
  );
}

/** How a query stands to a file of the running build. */
export function matchQuery(
  { naming, versionQueries }: Route,
  query: string,
): 'immutable' | 'revalidated' | 'other-version' {
  if (versionQueries === undefined) return naming === 'fingerprinted' ? 'immutable' : 'revalidated';
  if (query === '') return 'revalidated';
  // Encoding never makes a query shorter.
  if (versionQueries.every((version) => version.length < query.length)) return 'other-version';
  return versionQueries.includes(query) || versionQueries.includes(encodeQuery(query))
    ? 'immutable'
    : 'other-version';
}

/** As a router gives them: an encoded slash is a part of its segment. */
export function segmentsOf({ path }: Target): string[] {
  const segments = path === '' ? [] : path.split('/');
  return path.includes('\0') ? segments.map((segment) => segment.replaceAll('\0', '/')) : segments;
}

/** Whether the last segment has an extension. */
export function namesFile({ path }: Target): boolean {
  return /\.\w+$/.test(path);
}
