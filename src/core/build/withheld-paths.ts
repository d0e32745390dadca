import { realpathSync } from 'node:fs';
import { basename, dirname, join, relative, sep } from 'node:path';
import { unlessGone } from '../files/scan-folder.js';
import { isInside } from '../messages/paths.js';
import type { IgnoredFiles } from './ignored-files.js';

/** The paths under a root that are never served, whether from the disk or from an archive. */
export class WithheldPaths {
  /** The folders of other registrations, from the root. Each ends with a slash. */
  private readonly folders: readonly string[];

  constructor(
    root: string | undefined,
    private readonly ignore: IgnoredFiles | undefined,
    otherRoots: readonly string[] = [],
  ) {
    this.folders = root === undefined ? [] : otherRoots.flatMap((other) => waysInto(root, other));
  }

  get hasOtherRoots(): boolean {
    return this.folders.length > 0;
  }

  has(path: string): boolean {
    return this.isInOtherRoot(path) || this.ignore?.has(path) === true;
  }

  isInOtherRoot(path: string): boolean {
    return this.folders.some((folder) => path.normalize().startsWith(folder));
  }
}

/** The path with no link in it, and in the letter case of the disk. A folder that is not built yet has one too. */
export function realPathOf(path: string): string {
  const real = unlessGone(() => realpathSync.native(path));
  if (real !== undefined || dirname(path) === path) return real ?? path;
  return join(realPathOf(dirname(path)), basename(path));
}

/** A link may give the folder a second path. There is none to the root itself, or to a folder outside it. */
function waysInto(root: string, folder: string): string[] {
  const pairs = [[root, folder] as const, [realPathOf(root), realPathOf(folder)] as const];
  return pairs
    .filter(([outer, inner]) => isInside(outer, inner) && !isInside(inner, outer))
    .map(([outer, inner]) => `${relative(outer, inner).replaceAll(sep, '/').normalize()}/`);
}
