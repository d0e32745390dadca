import { plainFileOf } from '../../files/siblings.js';
import { displayPath } from '../../messages/paths.js';
import type { Work } from '../../tasks/work.js';
import { encodeQuery } from '../../text/url-text.js';
import type { Problem, Route, Snapshot } from '../snapshot.js';

/** How long after a swap a page of the earlier build may still load its files, if their bytes can be had. */
const RETIRED_FOR_MS = 10 * 60_000;

export interface Review {
  readonly snapshot: Snapshot;
  /** Set if a file that a bundler named may still be being written, so that the build must be read once more. */
  readonly isFresh: boolean;
  /** Set if such a file lies at a URL that stands for other bytes, as when the same build is copied over itself. */
  readonly isOverwriting: boolean;
}

/**
 * Remembers what each hashed URL has stood for while the app runs. We cannot check a bundler's hash against the bytes, so
 * a new URL is immutable only once its file is still, and never if it has had other bytes.
 */
export class HashHistory {
  private readonly digests = new Map<string, string>();
  private readonly retired = new Map<string, { readonly route: Route; readonly until: number }>();

  /** Marks the routes that we cannot vouch for. `isFresh` says whether a route's file has only just been written. */
  *review(snapshot: Snapshot, isFresh: (route: Route) => boolean): Work<Review> {
    const routes = new Map<string, Route>();
    const problems: Problem[] = [...snapshot.problems];
    let hasFresh = false;
    let isOverwriting = false;
    for (const [path, route] of snapshot.routes) {
      routes.set(path, route);
      yield;
      if (route.reason === 'content' || (route.naming === 'plain' && !route.versionQueries)) continue;
      const known = hashedUrlsOf(path, route).map((url) => this.digests.get(url));
      if (known.length > 0 && known.every((digest) => digest === route.file.digest)) continue;

      const hadOtherBytes = known.some((digest) => digest !== undefined && digest !== route.file.digest);
      const mayBeHalfWritten = isFresh(route);
      hasFresh ||= mayBeHalfWritten;
      isOverwriting ||= mayBeHalfWritten && hadOtherBytes;
      if (mayBeHalfWritten || hadOtherBytes) routes.set(path, { ...route, isUnsure: true });
      if (hadOtherBytes) problems.push(changedUnderHash(route));
    }
    return { snapshot: { ...snapshot, routes, problems }, isFresh: hasFresh, isOverwriting };
  }

  /** Called for a build that is about to be served in place of `earlier`. */
  *record({ routes }: Snapshot, earlier: Snapshot | undefined): Work<void> {
    for (const [path, route] of routes) {
      if (route.reason !== 'content')
        for (const url of hashedUrlsOf(path, route)) this.digests.set(url, route.file.digest);
      yield;
    }

    const now = performance.now();
    for (const [url, { until }] of this.retired) if (until < now) this.retired.delete(url);
    for (const [path, route] of earlier?.routes ?? []) {
      const isSibling = plainFileOf(route.file.path, earlier!.files) !== route.file.path;
      const staying = routes.has(path) ? hashedUrlsOf(path, routes.get(path)!) : [];
      for (const url of isSibling ? [] : hashedUrlsOf(path, route))
        if (!staying.includes(url)) this.retired.set(url, { route, until: now + RETIRED_FOR_MS });
      yield;
    }
  }

  /** The route that an earlier build had at a hashed URL. */
  findRetired(path: string, query: string): Route | undefined {
    if (this.retired.size === 0) return undefined;
    const entry = this.retired.get(path) ?? this.retired.get(`${path}\0${encodeQuery(query)}`);
    return entry && entry.until > performance.now() ? entry.route : undefined;
  }
}

/** The URLs at which a route is immutable. No path has a NUL, so one parts it from the query. */
function hashedUrlsOf(path: string, { naming, versionQueries, isUnsure }: Route): string[] {
  if (isUnsure) return [];
  if (versionQueries) return versionQueries.map((query) => `${path}\0${query}`);
  return naming === 'fingerprinted' ? [path] : [];
}

function changedUnderHash({ file }: Route): Problem {
  const message =
    `${displayPath(file.diskPath)} has changed, but its URL has not, so it is no longer immutable, and caches may hold the old bytes. ` +
    "Make the build change a file's hash whenever it changes the file.";
  return { kind: 'misconfigured', message };
}
