import { type Family, familyOf, isInFamily } from './url-family.js';
import type { Snapshot } from '../../core/build/snapshot.js';
import type { BuildFile } from '../../core/files/build-file.js';
import { isCode } from '../../core/text/media-type.js';
import type { ImmutableUrl } from '../../core/http/respond/served-file.js';
import { useAsDictionary } from './dictionary-headers.js';

/** Making a delta holds both files in memory. */
const LARGEST_WITH_DELTAS = 32 * 1024 * 1024;

/** The family of a file, if it is of a type and a size that take deltas. */
export function deltaFamilyOf({ path, hasVersionQuery }: ImmutableUrl, size: number): Family | undefined {
  return isCode(path) && size <= LARGEST_WITH_DELTAS ? familyOf(path, hasVersionQuery) : undefined;
}

/**
 * Says which files of a build a browser should keep as dictionaries. A pattern such as `chunk-*.js` fits many files, and a
 * browser would name the wrong dictionary for most of them. They would get no delta, and miss in every cache that obeys `Vary`.
 */
export class DictionaryOffers {
  private readonly sortedPaths: readonly string[];

  constructor(
    private readonly snapshot: Snapshot,
    private readonly basePath: string,
  ) {
    this.sortedPaths = [...snapshot.routes.keys()].filter(isCode).sort();
  }

  /** The value of `Use-As-Dictionary`. An archived file is judged by the running build too, which stands in for its own. */
  of(url: ImmutableUrl, size: number): string | undefined {
    const family = deltaFamilyOf(url, size);
    return family && !this.isShared(family) ? useAsDictionary(this.basePath, family) : undefined;
  }

  private isShared(family: Family): boolean {
    const paths = this.sortedPaths;
    let [at, end] = [0, paths.length];
    while (at < end) {
      const middle = (at + end) >> 1;
      if (paths[middle]! < family.before) at = middle + 1;
      else end = middle;
    }
    const fitting = new Set<BuildFile>();
    for (; fitting.size < 2 && paths[at]?.startsWith(family.before); at++)
      if (isInFamily(family, paths[at]!)) fitting.add(this.snapshot.routes.get(paths[at]!)!.file);
    return fitting.size > 1;
  }
}
