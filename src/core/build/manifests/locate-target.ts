import { posix } from 'node:path';
import { type BaseUrl, decodePath, originOf, spellingsOf, splitSuffix } from '../../text/url-text.js';

export interface Location {
  readonly path: string;
  readonly query: string;
  readonly fragment: string;
}

type Exists = (path: string) => boolean;

/**
 * Finds the file that a manifest's value means. `/assets/a%20b.js?v=1` could name several paths, and the most
 * literal one that exists wins.
 */
export function locateTarget(target: string, base: BaseUrl, exists: Exists): Location | undefined {
  // A file's own name may hold `?` or `#`, so try each as the end of the path.
  const ends = [...target.matchAll(/[?#]|$/g)].slice(0, 8);
  for (const { index } of ends) {
    const path = findPath(target.slice(0, index), base, exists);
    if (path === undefined) continue;
    const [, query = '', fragment = ''] = /^(?:\?([^#]*))?(#.*)?$/s.exec(target.slice(index))!;
    return { path, query, fragment };
  }
  return undefined;
}

/** The path that a value most plainly names, for a message about why it was not found. */
export function plainPathOf(target: string): string {
  return posix.normalize(splitSuffix(target)[0].replaceAll('\\', '/')).replace(/^\/+/, '');
}

function findPath(written: string, base: BaseUrl, exists: Exists): string | undefined {
  if (exists(written)) return written;
  return possiblePaths(written.replaceAll('\\', '/'), base)
    .flatMap((path) => [path, decodePath(path) ?? path])
    .flatMap(spellingsOf)
    .map((path) => posix.normalize(path))
    .find(exists);
}

function possiblePaths(written: string, base: BaseUrl): string[] {
  const origin = originOf(written);
  const underBase = base.strip(written.startsWith('/') || origin ? written : `/${written}`);
  const based = underBase === undefined ? [] : [underBase];
  if (origin) {
    // The URL is on a CDN, under a prefix that we cannot know, so try every tail of its path.
    const segments = written.slice(origin.length + 1).split('/');
    return [...based, ...segments.map((_, start) => segments.slice(start).join('/'))];
  }
  if (written.startsWith('/')) return [...based, written.slice(1)];
  // webpack's default public path, `auto`, leaks into its manifests.
  return [written, ...based, written.replace(/^auto\/?/, '')];
}
