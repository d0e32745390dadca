import type { ArchivedFile, OtherBuilds } from '../../../features/archive/other-builds.js';
import { type Catalog, spoilsBuild } from '../../build/catalog.js';
import type { DeclaredNames } from '../../build/fingerprints/declared-names.js';
import { isServerScript, mayHoldHash } from '../../build/fingerprints/hash-tokens.js';
import type { IgnoredFiles } from '../../build/ignored-files.js';
import type { SitePages } from '../../../features/site/site-pages.js';
import { findRoute, type Route, type Snapshot } from '../../build/snapshot.js';
import type { Log } from '../../messages/log.js';
import { andThen, within } from '../../tasks/concurrency.js';
import type { PageMatch } from '../../../features/site/page-table.js';
import { canBeFile, matchQuery, namesFile, type Target } from '../request.js';
import { type FoundFile, type Resolution, Resolver, type ResolverOptions, type Search } from './resolver.js';

export interface BuildResolverOptions extends ResolverOptions {
  readonly autoReload: boolean;
  readonly manifestPath?: string;
  readonly immutable?: DeclaredNames;
  readonly ignore?: IgnoredFiles;
}

export const ARCHIVE_TIMEOUT_MS = 3000;
const LONGEST_PATH_FOR_GLOBS = 255;

/** Resolves a request in the running build, and in the archive behind it. */
export class BuildResolver extends Resolver<BuildResolverOptions> {
  private readonly reportedPaths = new Set<string>();

  constructor(
    private readonly catalog: Catalog,
    private readonly archive: OtherBuilds | undefined,
    options: BuildResolverOptions,
    private readonly log: Log,
  ) {
    super(options);
  }

  mayHaveTopName(name: string): boolean {
    const { site, autoReload } = this.options;
    return site !== undefined && (autoReload || (this.catalog.current().topNames?.has(name) ?? false));
  }

  sitePages(): SitePages | undefined {
    return this.catalog.current().pages;
  }

  findPage({ path }: PageMatch): FoundFile | undefined {
    const snapshot = this.catalog.current();
    return this.inBuild(snapshot, findRoute(snapshot, path), '');
  }

  /** For a URL that `tried` does not have, or whose bytes have left the disk. */
  searchBeyond(tried: Snapshot, target: Target): Search {
    if (!canBeFile(target)) return undefined;
    // At the site's root, each of the app's own requests is a miss.
    if (this.options.routePath === '' && !namesFile(target)) return undefined;
    const { path, query } = target;
    const latest = this.catalog.latest();
    if (latest !== tried) return this.inBuild(latest, findRoute(latest, path), query);
    const { archive } = this;
    const isIgnored = (): boolean => this.options.ignore?.hasArchived(path) ?? false;
    // A glob can take far more than linear time, so it sees a long path only once that has proved to be a file's.
    const isLong = path.length > LONGEST_PATH_FOR_GLOBS;
    if (!isLong && isIgnored()) return undefined;
    this.reportDotfile(path, tried);
    const isPlausible = (): boolean =>
      isLong ||
      mayHoldHash(path) ||
      (this.mayBeVersionQuery(query, tried) && !isServerScript(path)) ||
      (this.options.immutable?.has(path) ?? false);
    return andThen(
      archive && (isPlausible() ? archive.find(path, query) : archive.findKnown(path, query)),
      (file) => {
        if (!file) this.reportWrongVersion(target, findRoute(tried, path));
        return file && isLong && isIgnored() ? undefined : inArchive(file);
      },
    );
  }

  protected override awaitedBuild(): string | undefined {
    return this.options.autoReload ? this.catalog.current().problems.find(spoilsBuild)?.message : undefined;
  }

  protected resolveFile(target: Target): Resolution | undefined {
    const { path, query } = target;
    const snapshot = this.catalog.current();
    const route = canBeFile(target) ? findRoute(snapshot, path) : undefined;
    if (!route) return undefined;
    const found = this.inBuild(snapshot, route, query);
    const { archive } = this;
    let searchOtherBuilds = found ? undefined : this.otherBuildsFor(target);
    // What is no version query in this build may be one in another.
    if (
      archive &&
      route.naming === 'plain' &&
      !route.versionQueries &&
      this.mayBeVersionQuery(query, snapshot)
    )
      searchOtherBuilds = once(() => andThen(archive.findVersion(path, query), inArchive));
    return { kind: 'file', target, found, page: this.asPage(target), searchOtherBuilds };
  }

  protected resolvePage(target: Target, page: PageMatch): Resolution {
    return {
      kind: 'page',
      target,
      found: this.findPage(page),
      page,
      searchOtherBuilds: this.otherBuildsFor(target),
    };
  }

  protected otherBuildsFor(target: Target): () => Search {
    const snapshot = this.catalog.current();
    return once(() => this.searchBeyond(snapshot, target));
  }

  /** Nothing where the query names another version. */
  private inBuild(snapshot: Snapshot, route: Route | undefined, query: string): FoundFile | undefined {
    const match = route && matchQuery(route, query);
    if (!route || match === 'other-version') return undefined;
    return { file: route.file, immutable: match === 'immutable' && !this.options.autoReload, snapshot };
  }

  /** A site's links have all sorts of queries, and only a manifest gives one a meaning. */
  private mayBeVersionQuery(query: string, { pages }: Snapshot): boolean {
    return query !== '' && (!pages || this.options.manifestPath !== undefined);
  }

  /** A front end may really load one, as Flutter does its `.env`. */
  private reportDotfile(path: string, { dotfiles }: Snapshot): void {
    const dotfile = dotfiles.size > 0 ? /^(?:.*?\/)??\.(?!well-known\/)[^/]*/.exec(path)?.[0] : undefined;
    if (dotfile === undefined || !dotfiles.has(dotfile)) return;
    this.log.warn(
      `A request for ${dotfile} got 404: a name that begins with a dot is never served, since such files often hold secrets. ` +
        'If the front end needs it, rename it.',
    );
  }

  /** Once for each file, since anyone can make up a query. */
  private reportWrongVersion({ path, query }: Target, route: Route | undefined): void {
    if (!route?.versionQueries || matchQuery(route, query) !== 'other-version') return;
    if (this.reportedPaths.has(route.file.path)) return;
    this.reportedPaths.add(route.file.path);
    this.log.warn(
      `${path} was requested with ${JSON.stringify(`?${query.slice(0, 80)}`)}, but the manifest gives it "?${route.versionQueries[0]}", so the ` +
        'reply was 404. If the build writes that query, as a chunkFilename may, put the hash in the file name instead. ' +
        `If a page of another release asked, ${this.archive ? 'the archive does not have that release' : 'add an archive'}.`,
    );
  }
}

function inArchive(file: ArchivedFile | undefined): FoundFile | undefined {
  return file && { file, immutable: file.immutable };
}

/** The router and the responder both ask, and together wait no longer than the timeout. */
function once(search: () => Search): () => Search {
  let asked: { result: Search } | undefined;
  return () => {
    if (!asked) {
      const found = search();
      asked = { result: found instanceof Promise ? within(ARCHIVE_TIMEOUT_MS, found, 'The archive') : found };
    }
    return asked.result;
  };
}
