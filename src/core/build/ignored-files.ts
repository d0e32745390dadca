import { posix } from 'node:path';
import { type BuildFile, readTextIfPresent } from '../files/build-file.js';
import { displayPath } from '../messages/paths.js';
import type { Work } from '../tasks/work.js';
import { Globs } from '../text/globs.js';
import { canImport, isLoadedByPages, isPage } from '../text/media-type.js';
import { withoutSiblingSuffix } from '../files/siblings.js';
import { type BaseUrl, decodePath } from '../text/url-text.js';
import type { Problem } from './snapshot.js';

const LARGEST_READ = 32 * 1024 * 1024;
const URL_LIKE = /[\p{L}\p{M}\p{N}_./@%~+-]+/gu;

/** The `ignore` option. */
export class IgnoredFiles {
  private readonly globs: Globs;
  private readonly wantedMaps: Globs;

  constructor(globs: readonly string[]) {
    // An exception stays as narrow as it is written, so that `['**', '!*.js']` publishes no script of a folder below.
    this.globs = new Globs(
      globs.map((glob) => (glob[0] === '!' ? glob : inEveryFolder(glob))),
      'with-contents',
    );
    const mapExceptions = globs.filter((glob) => glob[0] === '!' && glob.endsWith('.map'));
    this.wantedMaps = new Globs(
      mapExceptions.map((glob) => inEveryFolder(glob.slice(1))),
      'with-contents',
    );
  }

  /** Ignoring `app.js.map` also ignores `app.js.map.gz`, which holds the same content. */
  has(path: string): boolean {
    return this.globs.has(path) || this.globs.has(withoutSiblingSuffix(path));
  }

  /** Whether an exception asks for this source map. One for a whole folder, such as `!assets`, does not. */
  asksForMap(path: string): boolean {
    return this.wantedMaps.has(withoutSiblingSuffix(path));
  }
}

/** As in `.gitignore`, `*.map` also matches `js/app.js.map`, and `/*.map` does not. */
function inEveryFolder(glob: string): string {
  return /[*?[]/.test(glob) && !/\/./.test(glob) ? `**/${glob}` : glob;
}

/** Reports each withheld file that a page, a stylesheet or a script loads. */
export function* reportNeededFiles(
  files: ReadonlyMap<string, BuildFile>,
  ignored: Iterable<string>,
  isInOtherRoot: (path: string) => boolean,
  base: BaseUrl,
  problems: Problem[],
): Work<void> {
  const unreported = new Set([...ignored].filter(isLoadedByPages).map((path) => path.normalize()));
  const names = new Set([...unreported].map((path) => posix.basename(path)));
  for (const file of files.values()) {
    if (unreported.size === 0) return;
    if (file.size > LARGEST_READ || !(isPage(file.path) || canImport(file.path))) continue;
    for (const [written] of (readTextIfPresent(file) ?? '').matchAll(URL_LIKE)) {
      if (!written.includes('.')) continue;
      const url = (decodePath(written) ?? written).normalize();
      if (!names.has(url.slice(url.lastIndexOf('/') + 1))) continue;
      // A bundler's runtime puts the base before its paths itself.
      const path = [posix.join(posix.dirname(file.path), url), base.strip(url) ?? url].find((one) =>
        unreported.delete(one),
      );
      if (path === undefined) continue;
      const loader = displayPath(file.diskPath);
      const message = isInOtherRoot(path)
        ? `${loader} loads ${path}, which is in the root of another registration. Use the URL that it has there, or move the file.`
        : `${loader} loads ${path}, which "ignore" leaves out, so it gets 404. Narrow the glob, or add "!${path}".`;
      problems.push({ kind: 'misconfigured', message });
    }
    yield;
  }
}
