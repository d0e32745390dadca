import type { ArchivedFile } from '../../../features/archive/other-builds.js';
import { withoutHash } from '../../build/fingerprints/hash-tokens.js';
import type { SitePages } from '../../../features/site/site-pages.js';
import type { Snapshot } from '../../build/snapshot.js';
import type { BuildFile } from '../../files/build-file.js';
import { isPage, withoutSiblingSuffix } from '../../text/media-type.js';
import { type BaseUrl, encodePath, encodeQuery, isWithin } from '../../text/url-text.js';
import { choosePage, namesHtml, type PageMatch, sentFor } from '../../../features/site/page-table.js';
import type { Request } from '../reply.js';
import { namesFile, parseTarget, type Target } from '../request.js';

/** A file of the running build, which has a snapshot, or of an archived one. */
export type FoundFile =
  | { readonly file: BuildFile; readonly immutable: boolean; readonly snapshot: Snapshot }
  | { readonly file: ArchivedFile; readonly immutable: boolean; readonly snapshot?: undefined };

export type Search = FoundFile | undefined | Promise<FoundFile | undefined>;

/** What a URL leads to. The router, the controller and the responder all read this one value. */
export interface Resolution {
  /**
   * `file` is a path that the running build has, if perhaps in another version than the query names. `page` and
   * `redirect` are a site's answers to other paths. `excluded` is under `site.exclude`, and `not-ours` under the
   * app's global prefix.
   */
  readonly kind: 'file' | 'page' | 'redirect' | 'miss' | 'malformed' | 'excluded' | 'not-ours';
  readonly target: Target;
  /** The bytes to send. Vite finds its own. */
  readonly found?: FoundFile;
  /** Set where the bytes are a page of a site. */
  readonly page?: PageMatch;
  /** For a `page` of a site that is not built yet: what is wrong. */
  readonly awaited?: string;
  /** Set where a Vite plugin has mounted middleware, which takes any method. */
  readonly isForPlugin?: boolean;
  /** Where a `redirect` leads, under the base URL. */
  readonly redirectTo?: string;
  /** Set where another build may have the URL. It asks once, and what it finds goes before all else. */
  readonly searchOtherBuilds?: () => Search;
}

export interface ResolverOptions {
  readonly base: BaseUrl;
  readonly routePath: string;
  readonly site?: { readonly exclude: readonly (string | RegExp)[] };
}

type ResolvedRequest = Request & Record<symbol, { url?: string; resolution: Resolution } | undefined>;

const NO_TARGET: Target = { path: '', query: '' };
const NOT_OURS: Resolution = { kind: 'not-ours', target: NO_TARGET };
const MALFORMED: Resolution = { kind: 'malformed', target: NO_TARGET };

/** The step from a request to its resolution. A build and Vite each fill in where the files come from. */
export abstract class Resolver<Options extends ResolverOptions = ResolverOptions> {
  /** A key on the request: a `WeakMap` would keep the size that a flood gave it. */
  private readonly resolved = Symbol('resolution');
  private globalPrefix?: RegExp;

  constructor(readonly options: Options) {}

  /** Whether this is a site that may have files at or below `name`. */
  abstract mayHaveTopName(name: string): boolean;
  /** Why there is no build yet, if there is none. */
  protected awaitedBuild?(): string | undefined;
  protected abstract resolveFile(target: Target, request: Request): Resolution | undefined;
  /** None until there is a build. */
  abstract sitePages(): SitePages | undefined;
  protected abstract resolvePage(target: Target, page: PageMatch): Resolution | undefined;
  protected abstract otherBuildsFor(target: Target): Resolution['searchOtherBuilds'];

  /** Works it out on the first call, and again only if middleware has changed the URL. */
  resolve(request: Request): Resolution {
    const earlier = (request as ResolvedRequest)[this.resolved];
    if (earlier && earlier.url === request.url) return earlier.resolution;
    const resolution = this.resolveAnew(request);
    (request as ResolvedRequest)[this.resolved] = { url: request.url, resolution };
    return resolution;
  }

  /** Takes the segments of the app's global prefix, which may be parameters. A site that lies under it is not affected. */
  leaveToApp(segments: readonly string[]): void {
    const patterns = segments.map((name) => (name[0] === ':' ? '[^/]+' : name.replace(/[^\w-]/g, '\\$&')));
    const prefix = new RegExp(`^/${patterns.join('/')}(?:/|$)`, 'i');
    if (segments.length > 0 && !prefix.test(this.options.routePath)) this.globalPrefix = prefix;
  }

  /** Each path under the route by which a user may know the file that is sent, and so bind middleware to it. */
  namesOf({ kind, target, page }: Resolution): string[] | Promise<string[]> {
    const plain = withoutSiblingSuffix(target.path);
    page ??= kind === 'file' ? this.asPage({ ...target, path: plain }) : undefined;
    if (page?.role === 'own')
      return [target.path, page.path, page.path.replace(/(?<=^|\/)index\.html$|\.html$/, '')];
    const names = page ? [page.path] : [];
    if (kind !== 'file' && !namesFile(target)) return names;
    return [...names, target.path, plain, withoutSiblingSuffix(withoutHash(target.path))];
  }

  /** The page for one of the app's own routes: the one that a browser would get at its URL, or else the fallback. */
  pageForRoute(url: string | undefined): PageMatch | undefined {
    const pages = this.sitePages();
    if (!pages) return undefined;
    const fallback = pages.shell ?? pages.present('index.html');
    const target = url === undefined ? undefined : parseTarget(url, this.options.routePath);
    if (typeof target !== 'object' || target.isBare)
      return fallback === undefined ? undefined : { role: 'own', path: fallback, isMoved: url !== undefined };

    const choose = (path: string): PageMatch | string | undefined =>
      isPage(path) && pages.files.has(path)
        ? { role: 'own', path }
        : choosePage(pages, { path, query: '' }, 'text/html');
    const first = choose(target.path);
    const page = typeof first === 'string' ? choose(first) : first;
    return sentFor(
      target.path,
      'own',
      typeof page === 'object' && page.role !== 'not-found' ? page.path : fallback,
    );
  }

  /** The path at which browsers find the route. */
  get publicPath(): string {
    const { base, routePath } = this.options;
    return base.origin ? routePath : base.path;
  }

  /** The URL that a redirect to `path` names. */
  locationOf(path: string, { query }: Target): string {
    return `${this.publicPath}/${encodePath(path)}${query && `?${encodeQuery(query)}`}`;
  }

  /** For a file that is asked for by its own name. */
  asPage({ path }: Target): PageMatch | undefined {
    return this.options.site && isPage(path) ? { role: 'own', path } : undefined;
  }

  private resolveAnew(request: Request): Resolution {
    const { routePath, site } = this.options;
    const target = parseTarget(request.url ?? '', routePath);
    if (typeof target !== 'object') return target ? MALFORMED : NOT_OURS;
    const file = this.resolveFile(target, request);
    if (file) return file;

    const whole = `${routePath}/${target.path}`;
    if (site && this.globalPrefix?.test(whole)) return { kind: 'not-ours', target };
    // A prefix may be written with the site's own path or without it. Unlike `test`, `search` keeps no state.
    const isExcluded = site?.exclude.some((rule) =>
      typeof rule === 'string'
        ? isWithin(rule, whole) || isWithin(rule, `/${target.path}`)
        : whole.search(rule) >= 0,
    );
    const pages = isExcluded ? undefined : this.sitePages();
    const page = pages && choosePage(pages, target, request.headers.accept);
    const resolved = typeof page === 'object' ? this.resolvePage(target, page) : undefined;
    if (resolved) return resolved;
    const awaited =
      site && !isExcluded && namesHtml(request.headers.accept) ? this.awaitedBuild?.() : undefined;
    if (awaited) return { kind: 'page', target, awaited };
    const searchOtherBuilds = this.otherBuildsFor(target);
    if (typeof page === 'string') return { kind: 'redirect', target, redirectTo: page, searchOtherBuilds };
    return { kind: isExcluded ? 'excluded' : 'miss', target, searchOtherBuilds };
  }
}
