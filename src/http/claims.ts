import type { Search } from './locator.js';
import type { PageMatch } from './pages/page-table.js';
import { isRead, type Request } from './reply.js';
import { namesFile, type Target } from './resolve/request-target.js';
import type { SiteBounds } from './site-bounds.js';

/**
 * The app's route that also matches a request. For us at `/assets`, `assets/report` is `literal`, `assets/:id`
 * is a `pattern`, and `*` or `:lang/about` is `outer`.
 */
export type Rival = 'literal' | 'pattern' | 'outer' | 'none';

/** What a registration has to serve: a build, or the source behind a development server. */
export interface Holdings {
  targetOf(request: Request): Target | undefined;
  hasFile(target: Target, request: Request): boolean;
  pageFor(target: Target, request: Request): PageMatch | undefined;
  /** Whether there may be files at or below `name`. */
  mayHaveTopName(name: string): boolean;
  /** Looks in other builds too. */
  search(request: Request, target: Target): Search;
}

/** Says which requests under a registration's path are ours to answer, and which are the app's. */
export class Claims {
  constructor(
    private readonly holdings: Holdings,
    private readonly routePath: string,
    /** Only a site has them. */
    readonly bounds: SiteBounds | undefined,
  ) {}

  /** Takes the app's global prefix. Returns the start of the URLs that then need no question at all, if any. */
  leaveToApp(globalPrefix: string): string | undefined {
    const segments = globalPrefix.split('/').filter(Boolean);
    this.bounds?.leaveToApp(segments);
    const isApart = this.bounds && this.routePath === '' && segments[0] && !this.mayHaveTopName(segments[0]);
    return isApart ? `/${segments.join('/')}/` : undefined;
  }

  decide(request: Request, rival: Rival): boolean | Promise<boolean> {
    if (rival === 'literal') return false;
    const isKnown = this.hasFile(request);
    if (!isRead(request)) return isKnown && rival === 'none';
    if (isKnown) return true;
    const target = this.holdings.targetOf(request);
    if (this.bounds) return target !== undefined && this.decideForSite(request, target, rival, this.bounds);
    if (rival === 'none' && this.routePath !== '') return true;
    if (!target || !namesFile(target)) return false;
    // A catch-all would answer for a missing script with a page.
    return rival === 'outer' || this.isInAnotherBuild(request, target, rival);
  }

  /** Whether `decide` might say yes, where the app has no route. */
  mayClaim(request: Request): boolean {
    return this.hasFile(request) || this.mayBeMiss(request, 'none');
  }

  /** Whether a failure of the app's would stand for something that a build may yet have. */
  mayBeMiss(request: Request, rival: Rival): boolean {
    const target = isRead(request) ? this.holdings.targetOf(request) : undefined;
    return target !== undefined && ((this.bounds !== undefined && rival === 'none') || namesFile(target));
  }

  /** Whether the running build has a file at the request's path. */
  hasFile(request: Request): boolean {
    const target = this.holdings.targetOf(request);
    return target !== undefined && this.holdings.hasFile(target, request);
  }

  /** Whether this is a site that may have files at or below `name`. They go before even a literal route. */
  mayHaveTopName(name: string): boolean {
    return this.bounds !== undefined && this.holdings.mayHaveTopName(name);
  }

  private decideForSite(
    request: Request,
    target: Target,
    rival: Rival,
    bounds: SiteBounds,
  ): boolean | Promise<boolean> {
    if (bounds.isUnderPrefix(target)) return false;
    const isExcluded = bounds.isExcluded(target);
    if (rival === 'none' && !isExcluded)
      return namesFile(target) || this.holdings.pageFor(target, request) !== undefined;
    return (
      (rival === 'none' || !isExcluded) && namesFile(target) && this.isInAnotherBuild(request, target, rival)
    );
  }

  private isInAnotherBuild(request: Request, target: Target, rival: Rival): boolean | Promise<boolean> {
    const search = this.holdings.search(request, target);
    // A store that is down must not take the app's own routes with it.
    return search instanceof Promise ? search.then(Boolean, () => rival === 'none') : search !== undefined;
  }
}
