// This folder reads a build from the disk. The loader hashes the files, a reader from `readers/` gives them names and
// URLs, and the result is a `Snapshot`. A `Catalog` hands the current snapshot to the code that writes tags and serves.

import { statSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildFile, HASH_CHUNK_BYTES, hashFile, sameStamp } from '../files/build-file.js';
import { type Listing, scanFolder, unlessGone } from '../files/scan-folder.js';
import { withoutSiblingSuffix } from '../files/siblings.js';
import { AssetConfigError, codeOf, messageOf } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';
import type { Work } from '../tasks/work.js';
import { isLoadedByPages } from '../text/media-type.js';
import type { BaseUrl } from '../text/url-text.js';
import { howToBuild, warnIfRootIsProject } from './project-folder.js';
import { type BundleDefinition, readBundleFile } from './bundles/bundle-file.js';
import { findUnknownNames, mergeBundles } from './bundles/bundles.js';
import type { ImmutableOption } from './fingerprints/immutable-option.js';
import { type IgnoredFiles, reportNeededFiles } from './ignored-files.js';
import { findLoadedDotfiles } from './loaded-dotfiles.js';
import { type ManifestFile, openManifest } from './manifests/manifest-file.js';
import type { BuildReader } from './readers/build-reader.js';
import type { Build, Problem, Snapshot } from './snapshot.js';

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
}

export type Progress = (done: number, total: number) => void;

const NO_BUILD: Build = { routes: new Map(), assets: new Map(), entries: new Map() };
const TAKES_INTEGRITY = /\.(?:[cm]?js|css)$/i;

/** Reads a build. A later `load` hashes only the files that changed. Errors are not thrown, but listed in `problems`. */
export class SnapshotLoader {
  private readonly scratch = Buffer.allocUnsafe(HASH_CHUNK_BYTES);
  private files: ReadonlyMap<string, BuildFile> = new Map();
  private dotfiles: ReadonlySet<string> = new Set();
  private ignored = new Set<string>();

  constructor(
    readonly settings: BuildSettings,
    private readonly reader: BuildReader,
    private readonly progress?: Progress,
  ) {}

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
        for (const definitions of [bundles, fromFile]) {
          for (const problem of findUnknownNames(definitions, build, source, this.ignored))
            problems.push(problem);
        }
      }
    } catch (error) {
      problems.push({ kind: 'unreadable', message: describeReadError(error) });
    }
    const { files, dotfiles } = this;
    const isAbsent = missing !== undefined;
    return {
      ...build,
      ...mergeBundles(bundles, fromFile, problems),
      source,
      files,
      dotfiles,
      problems,
      isAbsent,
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
    const { manifestPath, base, immutable } = this.settings;
    const manifest = manifestPath === undefined ? undefined : openManifest(manifestPath);
    const files = yield* this.hashFolder(root, problems, manifest);
    const { ignored, configPaths, files: earlierFiles } = this;
    const isProject = warnIfRootIsProject(files, root, problems);
    yield* reportNeededFiles(files, ignored, base, problems);

    // If the reader fails, the next load need not hash these files again.
    this.files = files;
    const hashOther = (path: string, diskPath: string): Work<BuildFile | undefined> =>
      this.hashIfChanged({ path, diskPath }, earlierFiles.get(path));
    const input = {
      root,
      files,
      ignored,
      manifest,
      configPaths,
      isProject,
      base,
      immutable,
      hashFile: hashOther,
    };
    const build = yield* this.reader.read(input, problems);
    this.files = build.files ?? files;
    return build;
  }

  *hashFolder(
    root: string,
    problems: Problem[],
    manifest?: ManifestFile,
  ): Work<ReadonlyMap<string, BuildFile>> {
    if (!unlessGone(() => statSync(root))?.isDirectory()) {
      throw new AssetConfigError(
        `${root}: the root is not a folder. A relative path starts at the working directory, which is ${process.cwd()}. ` +
          `${howToBuild(root)}, start the app from another folder, or correct the path.`,
      );
    }
    const listing = yield* scanFolder(root, this.configPaths, (path) =>
      isLoadedByPages(withoutSiblingSuffix(path)),
    );
    if (listing.hidden.size > 0) yield* this.addLoadedDotfiles(listing, manifest);
    for (const path of listing.escapes) {
      const message = `${displayPath(join(root, path))} links outside the root and is not served. Copy the file in.`;
      problems.push({ kind: 'skipped-file', message });
    }

    const { ignore } = this.settings;
    const paths = [...listing.files.keys()];
    this.dotfiles = listing.dotfiles;
    this.ignored = new Set(ignore && paths.filter((path) => ignore.has(path)));
    ignore?.reportNearMisses(paths, displayPath(root), problems);
    const files = new Map<string, BuildFile>();
    for (const [path, diskPath] of listing.files) {
      if (this.ignored.has(path)) continue;
      const pathUnderRoot = join(root, path);
      const linkPath = pathUnderRoot === diskPath ? undefined : pathUnderRoot;
      const file = yield* this.hashIfChanged({ path, diskPath, linkPath }, this.files.get(path));
      if (file) files.set(path, file);
      this.progress?.(files.size, paths.length - this.ignored.size);
      yield;
    }
    return files;
  }

  private *addLoadedDotfiles({ files, hidden, dotfiles }: Listing, manifest?: ManifestFile): Work<void> {
    const plain = new Map([...hidden].filter(([path]) => isLoadedByPages(path)));
    const loaded = yield* findLoadedDotfiles(files, plain, this.settings.base, manifest);
    for (const [path, diskPath] of hidden) {
      if (!loaded.has(withoutSiblingSuffix(path))) continue;
      files.set(path, diskPath);
      dotfiles.delete(path);
    }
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
    return yield* hashFile(location, this.scratch, withIntegrity);
  }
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
