import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Rival } from '../../http/claims.js';
import { keepFailureUncached } from '../../http/write/shared-response.js';
import { andThen } from '../../tasks/concurrency.js';
import { below, withoutOrigin } from '../../text/url-text.js';
import type { AssetMount } from './asset-mount.js';

/** The mount that takes a request, if one does. */
export type Choice = AssetMount | undefined | Promise<AssetMount | undefined>;

const PATTERN_SYNTAX = /[:*{(]/;

/**
 * Decides between the registrations and the app. An adapter asks it just before one of the app's routes
 * runs, and again when no route has taken a request. So the order of modules and routes does not matter.
 */
export class AssetRouter {
  /** Longest path first. */
  readonly mounts: readonly AssetMount[];
  /** A site at `/` may have a folder `assets/`, where another registration is served too. */
  private readonly sitesAround = new Map<AssetMount, AssetMount>();

  constructor(mounts: readonly AssetMount[]) {
    this.mounts = mounts.toSorted((a, b) => b.routePath.length - a.routePath.length);
    for (const mount of this.mounts) {
      const site = this.mounts.find(({ routePath, claims }) => {
        const name = firstSegmentBelow(routePath, mount.routePath);
        return name !== undefined && claims.mayHaveTopName(name);
      });
      if (site) this.sitesAround.set(mount, site);
    }
  }

  /** `appRoute` is the declared path of the route that would otherwise run. */
  choose(request: IncomingMessage, response: ServerResponse, appRoute: string | undefined): Choice {
    const mount = this.mountOf(request);
    if (!mount) return undefined;
    const site = this.sitesAround.get(mount);
    if (!site || mount.claims.hasFile(request)) return offer(mount, request, response, appRoute);
    return andThen(site.claims.decide(request, 'pattern'), (isSites) =>
      isSites ? site : offer(mount, request, response, appRoute),
    );
  }

  /** The registration whose path a request lies under. */
  mountOf({ url = '' }: IncomingMessage): AssetMount | undefined {
    const path = withoutOrigin(url);
    for (const mount of this.mounts) {
      if (!path.startsWith(mount.routePath)) continue;
      if (mount.appsPrefix !== undefined && path.startsWith(mount.appsPrefix)) return undefined;
      const next = path[mount.routePath.length];
      if (next === '/' || (mount.claims.bounds && (next === undefined || next === '?'))) return mount;
    }
    return undefined;
  }

  /** Whether one of the app's routes could match a request that is ours. The others need no question. */
  contests(appRoute: string): boolean {
    const patternAt = appRoute.search(PATTERN_SYNTAX);
    return this.mounts.some((mount) => {
      const rival = rivalOf(appRoute, mount);
      if (rival !== 'outer') return rival === 'pattern';
      return patternAt >= 0 && mount.routePath.startsWith(appRoute.slice(0, patternAt));
    });
  }
}

function offer(
  mount: AssetMount,
  request: IncomingMessage,
  response: ServerResponse,
  appRoute: string | undefined,
): Choice {
  const rival = rivalOf(appRoute, mount);
  return andThen(mount.claims.decide(request, rival), (isOurs) => {
    if (isOurs) return mount;
    if (mount.claims.mayBeMiss(request, rival)) keepFailureUncached(response);
    return undefined;
  });
}

function rivalOf(appRoute: string | undefined, { routePath, claims }: AssetMount): Rival {
  if (appRoute === undefined) return 'none';
  const name = firstSegmentBelow(routePath, appRoute === '*' ? '/*' : appRoute);
  if (name === undefined) return 'outer';
  return PATTERN_SYNTAX.test(name) || claims.mayHaveTopName(name) ? 'pattern' : 'literal';
}

function firstSegmentBelow(routePath: string, path: string): string | undefined {
  const rest = below(routePath, path);
  const end = rest?.indexOf('/') ?? -1;
  return end < 0 ? rest : rest!.slice(0, end);
}
