// This folder reads a build from the disk. The loader hashes the files, a reader from `readers/` gives them names and
// URLs, and the result is a `Snapshot`. A `Catalog` hands the current snapshot to the code that writes tags and serves.

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildFile, HASH_CHUNK_BYTES, hashFile, sameStamp } from '../files/build-file.js';
import { unlessGone } from '../files/scan-folder.js';
import { AssetConfigError, codeOf, messageOf } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';
import type { Work } from '../tasks/work.js';
import type { BaseUrl } from '../text/url-text.js';
import { howToBuild } from './project-folder.js';
import { type BundleDefinition, readBundleFile } from './bundles/bundle-file.js';
import { findUnknownNames, mergeBundles } from './bundles/bundles.js';
import type { ImmutableOption } from './fingerprints/immutable-option.js';
import type { IgnoredFiles } from './ignored-files.js';
import { type ManifestFile, openManifest } from './manifests/manifest-file.js';
import { NotABuildError, refuseWhatIsNoBuild } from './not-a-build.js';
import type { BuildReader } from './readers/build-reader.js';
import { type DiskPaths, listRoot, type RootListing } from './root-folder.js';
import type { Build, Problem, Snapshot } from './snapshot.js';
import { WithheldPaths } from './withheld-paths.js';

/** Where a build is. Paths are absolute. */
export interface BuildSettings {
  /** Unset when a development server has the files, and there is no build to read. */
  readonly root?: string;
  readonly manifestPath?: string;
  readonly bundleConfigPath?: string;
  readonly bundles: ReadonlyMap<string, BundleDefinition>;
  readonly base: BaseUrl;
  readonly integrity: boolean;
  readonly optional: boolean;
  readonly immutable?: ImmutableOption;
  readonly ignore?: IgnoredFiles;
  /** Set if no file is served or archived, so that the root may hold anything. */
  readonly isUrlsOnly?: boolean;
  /** The app's folders of uploads, as far as they are known. A scan does not enter them. */
  readonly uploadRoots?: () => readonly string[];
}

export type Progress = (done: number, total: number) => void;

const NO_BUILD: Build = { routes: new Map(), assets: new Map(), entries: new Map() };
const TAKES_INTEGRITY = /\.(?:[cm]?js|css)$/i;

/** Reads a build. A later `load` hashes only the files that changed. Errors are not thrown, but listed in `problems`. */
export class SnapshotLoader {
  /** Set once a load has found the server or a project in the root, which no rebuild will mend. */
  refusal?: NotABuildError;
  withheld: WithheldPaths;
  private otherRoots: readonly string[] = [];
  private readonly scratch = Buffer.allocUnsafe(HASH_CHUNK_BYTES);
  private files: ReadonlyMap<string, BuildFile> = new Map();
  private listed: Pick<Snapshot, 'folders' | 'dotfiles' | 'leftOut'> = {
    folders: new Map(),
    dotfiles: new Set(),
    leftOut: new Map(),
  };

  constructor(
    readonly settings: BuildSettings,
    private readonly reader: BuildReader,
    private readonly progress?: Progress,
  ) {
    this.withheld = new WithheldPaths(settings.root, settings.ignore);
  }

  /** From the next load on, leaves out those of the folders that lie below the root. */
  leaveOut(otherRoots: readonly string[]): void {
    this.otherRoots = otherRoots;
    this.withheld = new WithheldPaths(this.settings.root, this.settings.ignore, otherRoots);
  }

  /** The files that describe the build, which are never served. */
  get configPaths(): string[] {
    return [this.settings.manifestPath, this.settings.bundleConfigPath].filter((path) => path !== undefined);
  }

  *load(): Work<Snapshot> {
    const { root, manifestPath, bundles } = this.settings;
    const source = displayPath(manifestPath ?? root ?? '');
    const problems: Problem[] = [];
    const missing = this.findAllowedAbsence();
    if (missing !== undefined) problems.push(absenceOf(missing));
    const fromFile = this.readBundles(problems, missing !== undefined);
    let build = NO_BUILD;
    try {
      if (root !== undefined && missing === undefined) {
        build = yield* this.readBuild(root, problems);
        const { leftOut } = this.listed;
        for (const definitions of [bundles, fromFile]) {
          for (const problem of findUnknownNames(definitions, build, source, leftOut)) problems.push(problem);
        }
      }
    } catch (error) {
      if (error instanceof NotABuildError) this.refusal = error;
      problems.push({ kind: 'unreadable', message: describeReadError(error) });
    }
    return {
      ...build,
      ...mergeBundles(bundles, fromFile, problems),
      ...this.listed,
      source,
      files: this.files,
      problems,
      isAbsent: missing !== undefined,
    };
  }

  /** The path of the root or the manifest, if it does not exist and `optional` allows that. */
  private findAllowedAbsence(): string | undefined {
    const { optional, root, manifestPath } = this.settings;
    if (!optional || root === undefined) return undefined;
    return [root, manifestPath].find((path) => path !== undefined && isMissing(path));
  }

  private readBundles(problems: Problem[], isBuildAbsent: boolean): ReadonlyMap<string, BundleDefinition> {
    const { bundleConfigPath } = this.settings;
    // The build may be what writes the bundle file.
    if (bundleConfigPath === undefined || (isBuildAbsent && isMissing(bundleConfigPath))) return new Map();
    try {
      const { bundles, errors } = readBundleFile(bundleConfigPath);
      for (const message of errors) problems.push({ kind: 'broken-bundle', message });
      return bundles;
    } catch (error) {
      problems.push({ kind: 'broken-bundle', message: describeReadError(error) });
      return new Map();
    }
  }

  private *readBuild(root: string, problems: Problem[]): Work<Build> {
    const { manifestPath, base, immutable, isUrlsOnly } = this.settings;
    const manifest = manifestPath === undefined ? undefined : yield* openManifest(manifestPath);
    const { found, served, folders, dotfiles, leftOut } = yield* this.list(root, problems, manifest);
    this.listed = { folders, dotfiles, leftOut };
    if (!isUrlsOnly) yield* refuseWhatIsNoBuild(root, found, served);
    const files = yield* this.hashFiles(root, served);
    const { configPaths, files: earlierFiles } = this;

    // If the reader fails, the next load need not hash these files again.
    this.files = files;
    const hashOther = (path: string, diskPath: string): Work<BuildFile | undefined> =>
      this.hashIfChanged({ path, diskPath }, earlierFiles.get(path));
    const input = { root, files, leftOut, manifest, configPaths, base, immutable, hashFile: hashOther };
    const build = yield* this.reader.read(input, problems);
    this.files = build.files ?? files;
    return build;
  }

  *hashFolder(root: string, problems: Problem[]): Work<ReadonlyMap<string, BuildFile>> {
    const { served } = yield* this.list(root, problems);
    return yield* this.hashFiles(root, served);
  }

  private list(root: string, problems: Problem[], manifest?: ManifestFile): Work<RootListing> {
    // Another root may be a link, which leads elsewhere by now.
    this.leaveOut(this.otherRoots);
    const { withheld, configPaths } = this;
    return listRoot(root, { ...this.settings, withheld, configPaths, manifest }, problems);
  }

  private *hashFiles(root: string, served: DiskPaths): Work<ReadonlyMap<string, BuildFile>> {
    const files = new Map<string, BuildFile>();
    for (const [path, diskPath] of served) {
      const pathUnderRoot = join(root, path);
      const linkPath = pathUnderRoot === diskPath ? undefined : pathUnderRoot;
      const file = yield* this.hashIfChanged({ path, diskPath, linkPath }, this.files.get(path));
      if (file) files.set(path, file);
      this.progress?.(files.size, served.size);
      yield;
    }
    return files;
  }

  private *hashIfChanged(
    location: Pick<BuildFile, 'path' | 'diskPath' | 'linkPath'>,
    earlier: BuildFile | undefined,
  ): Work<BuildFile | undefined> {
    if (earlier?.settled && earlier.diskPath === location.diskPath) {
      const stats = unlessGone(() => statSync(location.diskPath));
      if (sameStamp(earlier.stamp, stats)) return earlier;
    }
    const withIntegrity = this.settings.integrity && TAKES_INTEGRITY.test(location.path);
    const file = yield* hashFile(location, this.scratch, withIntegrity);
    if (!file || !earlier || !isSameFile(earlier, file)) return file;

    // What others remember about the file is kept by its identity.
    earlier.settled = file.settled;
    return earlier;
  }
}

function isSameFile(a: BuildFile, b: BuildFile): boolean {
  return a.diskPath === b.diskPath && a.digest === b.digest && sameStamp(a.stamp, b.stamp);
}

/** A path that we may not read is not missing, and must still stop startup. */
function isMissing(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false }) === undefined;
  } catch {
    return false;
  }
}

function absenceOf(path: string): Problem {
  const message =
    `${displayPath(path)} does not exist, so the app starts with no assets, as "optional" allows. ` +
    `${howToBuild(path)} if it should serve them.`;
  return { kind: 'misconfigured', message };
}

function describeReadError(error: unknown): string {
  if (error instanceof AssetConfigError) return error.message;
  if (codeOf(error) === undefined) throw error;
  return `The build cannot be read (${messageOf(error)}). Check the permissions, or move the file out of the root.`;
}
