import { withoutSiblingSuffix } from '../files/siblings.js';
import { Globs } from '../text/globs.js';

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
