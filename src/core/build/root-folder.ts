import { realpathSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { type Listing, scanFolder, unlessGone } from '../files/scan-folder.js';
import { withoutSiblingSuffix } from '../files/siblings.js';
import { AssetConfigError } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';
import type { Work } from '../tasks/work.js';
import type { BaseUrl } from '../text/url-text.js';
import { builtPathsIn, isOfPublicKind, isPublicPath } from './dot-paths.js';
import type { IgnoredFiles } from './ignored-files.js';
import type { ManifestFile } from './manifests/manifest-file.js';
import { howToBuild } from './project-folder.js';
import type { Problem, Snapshot } from './snapshot.js';
import { findHiddenMaps } from './source-maps.js';
import type { WithheldPaths } from './withheld-paths.js';

/** Maps each path under the root to its real path on disk. */
export type DiskPaths = ReadonlyMap<string, string>;

export interface RootRules {
  readonly base: BaseUrl;
  readonly ignore?: IgnoredFiles;
  readonly withheld: WithheldPaths;
  readonly configPaths: readonly string[];
  readonly uploadRoots?: () => readonly string[];
  readonly manifest?: ManifestFile;
}

export interface RootListing extends Pick<Snapshot, 'folders' | 'dotfiles' | 'leftOut'> {
  /** The files that are served, and those that are left out. */
  readonly found: DiskPaths;
  readonly served: DiskPaths;
}

const IGNORED = '"ignore" leaves out. Narrow the glob.';
const IN_OTHER_ROOT =
  'is in the root of another registration. Use the URL that it has there, or move the file.';
const HIDDEN_MAP = 'is a source map that no file points to. To serve it, add "!**/*.map" to "ignore".';

/** Decides which of the files under the root are served. */
export function* listRoot(root: string, rules: RootRules, problems: Problem[]): Work<RootListing> {
  if (!unlessGone(() => statSync(root))?.isDirectory()) {
    throw new AssetConfigError(
      `${root}: the root is not a folder. A relative path starts at the working directory, which is ${process.cwd()}. ` +
        `${howToBuild(root)}, start the app from another folder, or correct the path.`,
    );
  }
  const unlisted = [...rules.configPaths, ...(rules.uploadRoots?.() ?? [])];
  const listing = yield* scanFolder(root, unlisted, isOfPublicKind);
  for (const path of listing.escapes) {
    const message = `${displayPath(join(root, path))} links outside the root and is not served. Copy the file in.`;
    problems.push({ kind: 'skipped-file', message });
  }
  yield* admitDotPaths(listing, rules);

  const { withheld, ignore, base } = rules;
  const realRoot = realpathSync(root);
  const served = new Map<string, string>();
  const leftOut = new Map<string, string>();
  for (const [path, diskPath] of listing.files) {
    const linksIntoOtherRoot =
      withheld.hasOtherRoots && withheld.isInOtherRoot(relative(realRoot, diskPath).replaceAll(sep, '/'));
    if (linksIntoOtherRoot || withheld.isInOtherRoot(path)) leftOut.set(path, IN_OTHER_ROOT);
    else if (ignore?.has(path)) leftOut.set(path, IGNORED);
    else served.set(path, diskPath);
    yield;
  }
  for (const path of yield* findHiddenMaps(served, base)) {
    if (ignore?.asksForMap(path)) continue;
    served.delete(path);
    leftOut.set(path, HIDDEN_MAP);
  }
  return { found: listing.files, served, leftOut, folders: listing.folders, dotfiles: listing.dotfiles };
}

function* admitDotPaths({ files, hidden, dotfiles }: Listing, { manifest, base }: RootRules): Work<void> {
  if (hidden.size === 0) return;
  const built =
    manifest && (yield* builtPathsIn(manifest, base, (path) => files.has(path) || hidden.has(path)));
  for (const [path, diskPath] of hidden) {
    if (!isPublicPath(path) && !built?.has(withoutSiblingSuffix(path))) continue;
    files.set(path, diskPath);
    dotfiles.delete(path);
  }
}
