import { statSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildFile, HASH_CHUNK_BYTES, hashFile, sameStamp } from '../files/build-file.js';
import { scanFolder, unlessGone } from '../files/scan-folder.js';
import { AssetConfigError, codeOf, messageOf } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';
import type { Work } from '../tasks/work.js';
import type { BaseUrl } from '../text/url-text.js';
import { howToBuild } from './build-command.js';
import { type BundleDefinition, readBundleFile } from './bundles/bundle-file.js';
import { findUnknownNames, mergeBundles } from './bundles/bundles.js';
import type { DeclaredNames } from './fingerprints/declared-names.js';
import { judgeNames } from './fingerprints/judge-names.js';
import { type IgnoredFiles, reportNeededFiles } from './ignored-files.js';
import { openManifest } from './manifests/manifest-file.js';
import { LazyModuleGraph } from './module-graph.js';
import { addPackages, reportUnlistedImports } from '../../features/packages/package-build.js';
import { type PackageSource, PackageWalk, type Readers } from '../../features/packages/package-walk.js';
import { ScriptReader } from './script-reader.js';
import type { SiteRules } from '../../features/site/site-pages.js';
import type { Build, Problem, Snapshot } from './snapshot.js';
import { FolderBuilder } from './readers/folder-build.js';
import { buildFromManifest } from './readers/manifest-build.js';
import { checkRootIsOutput } from './readers/build-checks.js';
import { buildSite, checkSite, findPages, noteFinishedSite } from '../../features/site/site-build.js';
import { StylesheetLinks } from './readers/stylesheet-links.js';

/** Where a build is. Paths are absolute. */
export interface BuildSettings {
  /** With none, there is no build to read: a development server has the files. */
  readonly root?: string;
  readonly manifestPath?: string;
  readonly bundleConfigPath?: string;
  readonly bundles: ReadonlyMap<string, BundleDefinition>;
  readonly base: BaseUrl;
  readonly hashLength: number;
  readonly integrity: boolean;
  readonly site?: SiteRules;
  readonly packages?: PackageSource;
  readonly immutable?: DeclaredNames;
  readonly ignore?: IgnoredFiles;
}

export type Progress = (done: number, total: number) => void;

const NO_BUILD: Build = { routes: new Map(), assets: new Map(), entries: new Map() };
const TAKES_INTEGRITY = /\.(?:[cm]?js|css)$/i;

/** Reads a build, again and again if asked, hashing only what changed. Errors come as `problems`. */
export class SnapshotLoader {
  private readonly folder: FolderBuilder;
  private readonly readers: Readers;
  private readonly scratch = Buffer.allocUnsafe(HASH_CHUNK_BYTES);
  private files: ReadonlyMap<string, BuildFile> = new Map();
  private dotfiles: ReadonlySet<string> = new Set();
  private ignored = new Set<string>();

  constructor(
    readonly source: BuildSettings,
    private readonly progress?: Progress,
  ) {
    const stylesheets = new StylesheetLinks(source.base);
    this.readers = {
      stylesheets,
      scripts: new ScriptReader(),
      hash: (path, diskPath) => this.hash(path, diskPath),
    };
    this.folder = new FolderBuilder(stylesheets, source.base, source.hashLength);
  }

  /** The files that describe the build, which are never served. */
  get configPaths(): string[] {
    return [this.source.manifestPath, this.source.bundleConfigPath].filter((path) => path !== undefined);
  }

  *load(): Work<Snapshot> {
    const { root, manifestPath, bundles } = this.source;
    const source = displayPath(manifestPath ?? root ?? '');
    const problems: Problem[] = [];
    const fromFile = this.readBundles(problems);
    let build = NO_BUILD;
    try {
      if (root !== undefined) {
        build = yield* this.readBuild(root, problems);
        for (const definitions of [bundles, fromFile]) {
          for (const problem of findUnknownNames(definitions, build, source, this.ignored))
            problems.push(problem);
        }
      }
    } catch (error) {
      problems.push({ kind: 'unreadable', message: explain(error) });
    }
    const { files, dotfiles } = this;
    return { ...build, ...mergeBundles(bundles, fromFile, problems), source, files, dotfiles, problems };
  }

  private readBundles(problems: Problem[]): ReadonlyMap<string, BundleDefinition> {
    if (this.source.bundleConfigPath === undefined) return new Map();
    try {
      const { bundles, errors } = readBundleFile(this.source.bundleConfigPath);
      for (const message of errors) problems.push({ kind: 'broken-bundle', message });
      return bundles;
    } catch (error) {
      problems.push({ kind: 'broken-bundle', message: explain(error) });
      return new Map();
    }
  }

  private *readBuild(root: string, problems: Problem[]): Work<Build> {
    const { manifestPath, base, site, immutable } = this.source;
    const manifest = manifestPath === undefined ? undefined : openManifest(manifestPath);
    const files = yield* this.hashFolder(root, problems);
    const { ignored } = this;
    const isProject = checkRootIsOutput(files, root, problems);
    yield* reportNeededFiles(files, ignored, base, problems);
    if (!manifest && !site) {
      if (!isProject) yield* noteFinishedSite(files, root, problems);
      return yield* this.readPlainFolder(files, problems);
    }
    this.files = files;
    const named =
      manifest &&
      (yield* buildFromManifest(
        { manifest, files, root, base, withheld: this.configPaths, ignored },
        problems,
      ));
    const build = site ? buildSite(files, base, named) : named!;
    const pages = site && findPages(files, root, site, base, problems);
    if (pages && !isProject)
      checkSite(
        pages,
        { files, ignored, topNames: build.topNames!, base, changedBy: site.changedBy },
        problems,
      );
    immutable?.reportIdleGlobs([...files.keys()], displayPath(root), problems);
    const known = {
      files,
      listed: named?.listed ?? new Map(),
      isSite: Boolean(site),
      declared: immutable?.has,
    };
    return { ...build, pages, routes: yield* judgeNames(build.routes, known) };
  }

  private *readPlainFolder(own: ReadonlyMap<string, BuildFile>, problems: Problem[]): Work<Build> {
    const { base, packages: listed } = this.source;
    const { scripts } = this.readers;
    const packages = listed && (yield* new PackageWalk(this.readers, problems).run(listed));
    this.files = packages ? new Map([...own, ...packages.files]) : own;
    const hashed = yield* this.folder.build(this.files, problems);
    const build = packages ? addPackages(hashed, packages, base, problems) : hashed;
    if (packages) reportUnlistedImports(build, scripts, problems);
    return { ...build, modules: new LazyModuleGraph(build.assets, scripts, base, packages) };
  }

  *hashFolder(root: string, problems: Problem[]): Work<ReadonlyMap<string, BuildFile>> {
    if (!unlessGone(() => statSync(root))?.isDirectory()) {
      throw new AssetConfigError(
        `${root}: the root is not a folder. A relative path starts at the working directory, which is ${process.cwd()}. ` +
          `${howToBuild(root)}, start the app from another folder, or correct the path.`,
      );
    }
    const listing = yield* scanFolder(root, this.configPaths);
    for (const path of listing.escapes) {
      const message = `${displayPath(join(root, path))} links outside the root and is not served. Copy the file in.`;
      problems.push({ kind: 'skipped-file', message });
    }

    const { ignore } = this.source;
    const paths = [...listing.files.keys()];
    this.dotfiles = listing.dotfiles;
    this.ignored = new Set(ignore && paths.filter((path) => ignore.has(path)));
    ignore?.reportNearMisses(paths, displayPath(root), problems);
    const files = new Map<string, BuildFile>();
    for (const [path, diskPath] of listing.files) {
      if (this.ignored.has(path)) continue;
      const given = join(root, path);
      const linkPath = given === diskPath ? undefined : given;
      const file = yield* this.hash(path, diskPath, linkPath);
      if (file) files.set(path, file);
      this.progress?.(files.size, paths.length - this.ignored.size);
      yield;
    }
    return files;
  }

  private *hash(path: string, diskPath: string, linkPath?: string): Work<BuildFile | undefined> {
    const withIntegrity = this.source.integrity && TAKES_INTEGRITY.test(path);
    return (
      this.unchanged(path, diskPath) ??
      (yield* hashFile({ path, diskPath, linkPath }, this.scratch, withIntegrity))
    );
  }

  private unchanged(path: string, diskPath: string): BuildFile | undefined {
    const earlier = this.files.get(path);
    if (!earlier?.settled || earlier.diskPath !== diskPath) return undefined;
    return sameStamp(
      earlier.stamp,
      unlessGone(() => statSync(diskPath)),
    )
      ? earlier
      : undefined;
  }
}

function explain(error: unknown): string {
  if (error instanceof AssetConfigError) return error.message;
  if (codeOf(error) === undefined) throw error;
  return `The build cannot be read (${messageOf(error)}). Check the permissions, or move the file out of the root.`;
}
