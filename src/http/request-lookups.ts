import { within } from '../tasks/concurrency.js';
import type { Locator, Search } from './locator.js';
import type { Request } from './reply.js';
import { parseTarget, type Target } from './resolve/request-target.js';

export const ARCHIVE_PATIENCE_MS = 3000;

type SearchedRequest = Request & { [key: symbol]: { url?: string; search: Search } | undefined };

/** One request is asked about several times. This has its URL parsed, and the store waited for, once. */
export class RequestLookups {
  /** A key on the request: a `WeakMap` would keep the size that a flood gave it. */
  private readonly searched = Symbol('search');
  private lastUrl?: string;
  private lastTarget?: Target;

  constructor(
    private readonly locator: Locator,
    private readonly routePath: string,
  ) {}

  targetOf({ url = '' }: Request): Target | undefined {
    if (url !== this.lastUrl) {
      this.lastUrl = url;
      this.lastTarget = parseTarget(url, this.routePath);
    }
    return this.lastTarget;
  }

  search(request: Request, target: Target): Search {
    const earlier = (request as SearchedRequest)[this.searched];
    if (earlier && earlier.url === request.url) return earlier.search;
    const found = this.locator.locate(target);
    if (!(found instanceof Promise)) return found;
    const search = within(ARCHIVE_PATIENCE_MS, found, 'The archive');
    (request as SearchedRequest)[this.searched] = { url: request.url, search };
    return search;
  }
}
