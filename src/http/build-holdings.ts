import type { Catalog } from '../catalog/catalog.js';
import { findRoute } from '../catalog/snapshot.js';
import type { Holdings } from './claims.js';
import type { Search } from './locator.js';
import { locatePage, type PageMatch } from './pages/page-table.js';
import type { Request } from './reply.js';
import type { RequestLookups } from './request-lookups.js';
import type { Target } from './resolve/request-target.js';

/** What the running build has, and the archive behind it. */
export class BuildHoldings implements Holdings {
  constructor(
    private readonly catalog: Catalog,
    private readonly lookups: RequestLookups,
    private readonly autoReload: boolean,
  ) {}

  targetOf(request: Request): Target | undefined {
    return this.lookups.targetOf(request);
  }

  hasFile({ path }: Target): boolean {
    return findRoute(this.catalog.current(), path) !== undefined;
  }

  pageFor(target: Target, request: Request): PageMatch | undefined {
    const snapshot = this.catalog.current();
    const has = (path: string): boolean => findRoute(snapshot, path) !== undefined;
    return snapshot.pages && locatePage(snapshot.pages, has, target, request);
  }

  mayHaveTopName(name: string): boolean {
    return this.autoReload || (this.catalog.current().pages?.topNames.has(name) ?? false);
  }

  search(request: Request, target: Target): Search {
    return this.lookups.search(request, target);
  }
}
