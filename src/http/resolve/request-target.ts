import type { Route } from '../../catalog/snapshot.js';
import { below, decodePath, encodeQuery, splitSuffix, withoutOrigin } from '../../text/url-text.js';

/** What a request asks for. The path is only ever a key to look up, never a path on disk. */
export interface Target {
  readonly path: string;
  readonly query: string;
  /** For the route's own path with no slash after it. */
  readonly isBare?: boolean;
}

/** `undefined` for a URL outside the route, or one that cannot be decoded. */
export function parseTarget(url: string, routePath: string): Target | undefined {
  const rest = below(routePath, withoutOrigin(url));
  if (rest === undefined) {
    const [path, suffix] = splitSuffix(withoutOrigin(url));
    return path === routePath ? { path: '', query: suffix.slice(1), isBare: true } : undefined;
  }
  const mark = rest.indexOf('?');
  const path = decodePath(mark < 0 ? rest : rest.slice(0, mark));
  return path === undefined ? undefined : { path, query: mark < 0 ? '' : rest.slice(mark + 1) };
}

/** How a query stands to a file of the running build. */
export type Match = 'immutable' | 'revalidated' | 'other-version';

export function matchQuery({ naming, busters }: Route, query: string): Match {
  if (busters === undefined) return naming === 'fingerprinted' ? 'immutable' : 'revalidated';
  if (query === '') return 'revalidated';
  return busters.includes(query) || busters.includes(encodeQuery(query)) ? 'immutable' : 'other-version';
}

/** Whether the last segment has an extension. */
export function namesFile({ path }: Target): boolean {
  return /\.\w+$/.test(path);
}
