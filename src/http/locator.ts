import type { ArchivedFile, OtherBuilds } from '../archive/other-builds.js';
import type { Catalog } from '../catalog/catalog.js';
import type { DeclaredNames } from '../catalog/fingerprints/declared-names.js';
import { isServerScript, mayHoldHash } from '../catalog/fingerprints/hash-tokens.js';
import { findRoute, type Snapshot } from '../catalog/snapshot.js';
import type { Log } from '../messages/log.js';
import { andThen } from '../tasks/concurrency.js';
import { matchQuery, namesFile, type Target } from './resolve/request-target.js';
import type { ServedFileRegistry } from './respond/served-file-registry.js';
import type { ServedFile } from './respond/served-file.js';

/** What a URL names. */
export interface Located {
  readonly served: ServedFile;
  readonly immutable: boolean;
  /** The build that has it, unless the archive does. */
  readonly snapshot?: Snapshot;
}

export type Search = Located | undefined | Promise<Located | undefined>;

export interface LocatorOptions {
  readonly routePath: string;
  readonly autoReload: boolean;
  readonly manifestPath?: string;
  readonly immutable?: DeclaredNames;
}

/** The first step of a request: finds the file that a URL names, in the running build or in another. */
export class Locator {
  private readonly misquoted = new Set<string>();

  constructor(
    private readonly catalog: Catalog,
    private readonly archive: OtherBuilds | undefined,
    private readonly files: ServedFileRegistry,
    private readonly options: LocatorOptions,
    private readonly log: Log,
  ) {}

  /** Gives no promise unless the archive's store must be asked. */
  locate(target: Target): Search {
    const snapshot = this.catalog.current();
    const own = this.inBuild(target, snapshot);
    if (!own) return this.locateBeyond(snapshot, target);
    if (!this.archive || !this.mayBeBuster(target, snapshot)) return own;
    const route = findRoute(snapshot, target.path)!;
    if (route.naming !== 'plain' || route.busters) return own;
    // What is no buster in this build may be one in another.
    return andThen(this.archive.findBuster(target.path, target.query), (file) => this.archived(file) ?? own);
  }

  /** For a URL that `tried` does not have, or whose bytes have left the disk. */
  locateBeyond(tried: Snapshot, target: Target): Search {
    // At the site's root, each of the app's own requests is a miss.
    if (this.options.routePath === '' && !namesFile(target)) return undefined;
    const latest = this.catalog.latest();
    if (latest !== tried) return this.inBuild(target, latest);
    const { path, query } = target;
    const isPlausible =
      mayHoldHash(path) ||
      (this.mayBeBuster(target, tried) && !isServerScript(path)) ||
      this.options.immutable?.has(path);
    return andThen(
      isPlausible ? this.archive?.find(path, query) : this.archive?.findKnown(path, query),
      (file) => {
        if (!file) this.noteWrongBuster(target, tried);
        return this.archived(file);
      },
    );
  }

  /** A site's links have all sorts of queries, and only a manifest gives one a meaning. */
  private mayBeBuster({ query }: Target, { pages }: Snapshot): boolean {
    return query !== '' && (!pages || this.options.manifestPath !== undefined);
  }

  /** Once for each file, since anyone can make up a query. */
  private noteWrongBuster({ path, query }: Target, snapshot: Snapshot): void {
    const route = findRoute(snapshot, path);
    if (!route || matchQuery(route, query) !== 'other-version' || this.misquoted.has(route.file.path)) return;
    this.misquoted.add(route.file.path);
    this.log.warn(
      `${path} was asked for with ${JSON.stringify(`?${query.slice(0, 80)}`)}, but the manifest gives it "?${route.busters![0]}", so the ` +
        'reply was 404. If the build writes that query, as a chunkFilename may, put the hash in the file name instead. ' +
        `If a page of another release asked, ${this.archive ? 'the archive does not have that release' : 'add an archive'}.`,
    );
  }

  private inBuild({ path, query }: Target, snapshot: Snapshot): Located | undefined {
    const route = findRoute(snapshot, path);
    const match = route && matchQuery(route, query);
    if (!route || match === 'other-version') return undefined;
    const immutable = match === 'immutable' && !this.options.autoReload;
    return { served: this.files.ofBuild(route.file, snapshot), immutable, snapshot };
  }

  private archived(file: ArchivedFile | undefined): Located | undefined {
    return file && { served: this.files.ofArchive(file), immutable: file.immutable, snapshot: undefined };
  }
}
