// A source map holds the source. A build that does not point to a map, as with Vite's `sourcemap: 'hidden'`, has made it
// for an error tracker and not for visitors.

import { readEdgeText } from '../files/file-text.js';
import { withoutSiblingSuffix } from '../files/siblings.js';
import { filterInSteps } from '../tasks/steps.js';
import type { Work } from '../tasks/work.js';
import { canImport } from '../text/media-type.js';
import type { BaseUrl } from '../text/url-text.js';

/** The comment that points to a map ends its file, but for a debug id or a licence that a tool has added. */
export const MAP_COMMENT_BYTES = 4096;

const MAP_COMMENT = /\/[/*][#@] ?sourceMappingURL=([^*\r\n]+)/g;
const NAMED_AFTER_CODE = /\.(?:[cm]?[jt]sx?|css)\.map$/i;
const KEY_OF_MAP = /"version"\s*:\s*3\b|"sources"|"mappings"/;

/** `app.js` for `app.js.map` and for `app.js.map.gz`. Nothing for any other kind of path. */
export function fileMappedBy(path: string): string | undefined {
  const map = withoutSiblingSuffix(path);
  return NAMED_AFTER_CODE.test(map) ? map.slice(0, -'.map'.length) : undefined;
}

/** The paths of the maps that the file at `path` points to, given the end of its text. */
export function mapsNamedIn(ending: string, path: string, base: BaseUrl): string[] {
  return [...ending.matchAll(MAP_COMMENT)].flatMap(
    ([, url]) => base.pathOf(url!.trim(), path)?.normalize() ?? [],
  );
}

/** The source maps that no file points to, and their compressed siblings. `files` gives each path on disk. */
export function* findHiddenMaps(files: ReadonlyMap<string, string>, base: BaseUrl): Work<string[]> {
  const maps = yield* filterInSteps(files.keys(), (path) => isSourceMap(path, files));
  if (maps.length === 0) return [];
  const named = new Set<string>();
  for (const [path, diskPath] of files) {
    if (!canImport(path)) continue;
    for (const map of mapsNamedIn(readEdgeText(diskPath, 'end', MAP_COMMENT_BYTES), path, base))
      named.add(map);
    yield;
  }
  return yield* filterInSteps(maps, (path) => !named.has(withoutSiblingSuffix(path).normalize()));
}

/** `jquery.min.map` is a source map and a game's `level.map` is not, which only their content tells. */
function isSourceMap(path: string, files: ReadonlyMap<string, string>): boolean {
  const plain = withoutSiblingSuffix(path);
  if (!plain.endsWith('.map')) return false;
  if (NAMED_AFTER_CODE.test(plain)) return true;
  const diskPath = files.get(plain);
  return diskPath !== undefined && KEY_OF_MAP.test(readEdgeText(diskPath, 'start', 1024));
}
