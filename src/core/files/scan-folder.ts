import { type Dirent, readdirSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { AssetConfigError, isGone } from '../messages/errors.js';
import { displayPath, isInside } from '../messages/paths.js';
import type { Work } from '../tasks/work.js';
import { type Stamp, stampOf } from './build-file.js';
import { siblingPathsOf } from './siblings.js';

export interface Listing {
  /** Maps each path under the root to the real path on disk. */
  readonly files: Map<string, string>;
  /** The stamp that each folder had before it was listed, by its path with an end slash. The root's path is empty. */
  readonly folders: Map<string, Stamp>;
  /** Symbolic links that lead out of the root. */
  readonly escapes: string[];
  /** Files and folders whose names begin with a dot. */
  readonly dotfiles: Set<string>;
  /** The dotfiles, and the files in such folders, that `isWanted` has chosen. They are not in `files`. */
  readonly hidden: Map<string, string>;
}

export function isHiddenPath(path: string): boolean {
  return path.split('/').some((name) => name.startsWith('.') && name !== '.well-known');
}

/**
 * Version control keeps many files and no asset. Kubernetes keeps a second copy of a ConfigMap in `..data`, and macOS
 * keeps the attributes of `logo.png` in `._logo.png`.
 */
export const NEVER_SERVED = /^\.(?:git|hg|svn|[._].*)$/is;

/** Folders that link to each other have a name for every way through the links, and ten of them have millions. */
const MOST_NAMES_OF_LINK = 100;

/**
 * Lists the files that may be served. Paths on disk are real ones, so that switching a `current` link to
 * the next release does not take the files from under a running process.
 */
export function* scanFolder(
  root: string,
  withheldPaths: readonly string[] = [],
  isWanted?: (hiddenPath: string) => boolean,
): Work<Listing> {
  const listing: Listing = {
    files: new Map(),
    folders: new Map(),
    escapes: [],
    dotfiles: new Set(),
    hidden: new Map(),
  };
  const realRoot = realpathSync(root);
  const isWithheld = matcherOf(withheldPaths);

  const namesOfLink = new Map<string, number>();
  const countNameOf = (link: string): void => {
    const names = (namesOfLink.get(link) ?? 0) + 1;
    if (names > MOST_NAMES_OF_LINK) throw tangledError(join(root, link.slice(realRoot.length)));
    namesOfLink.set(link, names);
  };

  function* visit(folder: string, prefix: string, ancestors: readonly string[]): Work<void> {
    const stats = unlessGone(() => statSync(folder));
    if (stats) listing.folders.set(prefix, stampOf(stats));
    const diskPrefix = folder.endsWith(sep) ? folder : folder + sep;
    for (const entry of unlessGone(() => readdirSync(folder, { withFileTypes: true })) ?? []) {
      yield;
      const path = prefix + entry.name;
      if (entry.name[0] === '.' && isHiddenPath(entry.name)) {
        listing.dotfiles.add(path);
        if (isWanted) yield* visitHidden(entry, diskPrefix + entry.name, path);
        continue;
      }
      let diskPath = diskPrefix + entry.name;
      let kind: Dirent | Stats | undefined = entry;
      if (entry.isSymbolicLink()) {
        kind = unlessGone(() => statSync((diskPath = realpathSync(diskPath))));
        if (kind && !isInside(realRoot, diskPath)) {
          listing.escapes.push(path);
          continue;
        }
      }
      if (kind?.isFile() && !isWithheld(diskPath)) listing.files.set(path, diskPath);
      else if (kind?.isDirectory() && !isWithheld(diskPath) && !ancestors.includes(diskPath)) {
        if (entry.isSymbolicLink()) countNameOf(diskPrefix + entry.name);
        yield* visit(diskPath, `${path}/`, [...ancestors, diskPath]);
      }
    }
  }

  /** It follows no link, and passes over a folder that it may not read, since most such files are never served. */
  function* visitHidden(entry: Dirent, diskPath: string, path: string): Work<void> {
    yield;
    if (entry.isFile() && isWanted!(path)) listing.hidden.set(path, diskPath);
    if (!entry.isDirectory() || NEVER_SERVED.test(entry.name)) return;
    for (const inner of entriesIfReadable(diskPath))
      yield* visitHidden(inner, diskPath + sep + inner.name, `${path}/${inner.name}`);
  }

  yield* visit(realRoot, '', [realRoot]);
  return listing;
}

function tangledError(link: string): AssetConfigError {
  return new AssetConfigError(
    `${displayPath(link)} is a link that other links lead to in more than ${MOST_NAMES_OF_LINK} ways, ` +
      'and each way gives its files another URL. Remove the links by which folders lead to each other.',
  );
}

/** Gives a test of whether a real path is one of `paths`, or a compressed sibling of one. */
export function matcherOf(paths: readonly string[]): (diskPath: string) => boolean {
  const byFoldedPath = new Map(
    paths
      .flatMap((path) => unlessGone(() => realpathSync(path)) ?? [])
      .flatMap((path) => [path, ...siblingPathsOf(path)])
      .map((path) => [foldCase(path), path]),
  );
  // On Windows and macOS, `manifest.json` in the options may be `Manifest.json` on disk.
  return (diskPath) => {
    const given = byFoldedPath.size > 0 ? byFoldedPath.get(foldCase(diskPath)) : undefined;
    return given !== undefined && (given === diskPath || inodeOf(given) === inodeOf(diskPath));
  };
}

export function entriesIfReadable(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    return [];
  }
}

function foldCase(path: string): string {
  return path.normalize().toLowerCase();
}

function inodeOf(path: string): bigint | undefined {
  return unlessGone(() => statSync(path, { bigint: true }))?.ino;
}

/** Gives `undefined` where `read` would throw because a file or folder does not exist. */
export function unlessGone<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (isGone(error)) return undefined;
    throw error;
  }
}
