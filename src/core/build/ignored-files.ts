import { posix } from 'node:path';
import { type BuildFile, readTextIfPresent } from '../files/build-file.js';
import { displayPath } from '../messages/paths.js';
import type { Work } from '../tasks/work.js';
import { Globs, isLiteral } from '../text/globs.js';
import { canImport, isLoadedByPages, isPage } from '../text/media-type.js';
import { withoutSiblingSuffix } from '../files/siblings.js';
import { type BaseUrl, decodePath } from '../text/url-text.js';
import type { Problem } from './snapshot.js';

const LARGEST_READ = 32 * 1024 * 1024;
const URL_LIKE = /[\p{L}\p{M}\p{N}_./@%~+-]+/gu;

/** The `ignore` option. */
export class IgnoredFiles {
  private readonly globs: Globs;

  constructor(globs: readonly string[]) {
    this.globs = new Globs(globs, 'with-contents');
  }

  /** Ignoring `app.js.map` also ignores `app.js.map.gz`, which holds the same content. */
  has(path: string): boolean {
    return this.globs.has(path) || this.globs.has(withoutSiblingSuffix(path));
  }

  /**
   * Warns of a glob that matches nothing, but would if it applied to every folder. `*.map`, say, leaves
   * `js/app.js.map` public without a word. A glob that simply has nothing to hide is fine.
   */
  reportNearMisses(paths: readonly string[], root: string, problems: Problem[]): void {
    let names: Set<string> | undefined;
    for (const glob of this.globs.idleAmong(paths)) {
      const name = glob.split('/').findLast((part, at) => at === 0 || !/^\**$/.test(part))!;
      names ??= new Set(paths.flatMap((path) => path.normalize().split('/')));
      if (isLiteral(name) && !names.has(name.normalize())) continue;
      const anywhere = `**/${name}`;
      const inEveryFolder = new Globs([anywhere], 'with-contents');
      if (!paths.some((path) => inEveryFolder.has(path) && !this.has(path))) continue;
      const message = `${root}: the glob "${glob}" of the option "ignore" matches no file, but "${anywhere}" would. Write it from that folder.`;
      problems.push({ kind: 'misconfigured', message });
    }
  }
}

/** Reports each ignored file that a page, a stylesheet or a script loads. */
export function* reportNeededFiles(
  files: ReadonlyMap<string, BuildFile>,
  ignored: Iterable<string>,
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
      const message = `${displayPath(file.diskPath)} loads ${path}, which "ignore" leaves out, so it gets 404. Narrow the glob, or add "!${path}".`;
      problems.push({ kind: 'misconfigured', message });
    }
    yield;
  }
}
