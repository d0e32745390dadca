import type { IncomingMessage, ServerResponse } from 'node:http';
import { isRead } from '../../core/http/reply.js';
import { type AppRoute, whoAnswers } from '../../core/http/resolve/precedence.js';
import { namesFile } from '../../core/http/request.js';
import { keepUncached } from '../../core/http/write/shared-response.js';
import { andThen } from '../../core/tasks/concurrency.js';
import { below, withoutOrigin } from '../../core/text/url-text.js';
import type { Router } from '../platforms/platform.js';
import type { AssetMount } from './asset-mount.js';

type Choice = AssetMount | undefined | Promise<AssetMount | undefined>;

const PATTERN_SYNTAX = /[:*{(]/;

/**
 * Decides between the registrations and the app. An adapter asks it just before one of the app's routes
 * runs, and again when no route has taken a request. So the order of modules and routes does not matter.
 */
export class AssetRouter implements Router {
  /** Longest path first. */
  readonly mounts: readonly AssetMount[];
  /** A site at `/` may have a folder `assets/`, where another registration is served too. */
  private readonly sitesAround = new Map<AssetMount, AssetMount>();

  constructor(mounts: readonly AssetMount[]) {
    this.mounts = mounts.toSorted((a, b) => b.routePath.length - a.routePath.length);
    for (const mount of this.mounts) {
      const site = this.mounts.find(({ routePath, resolver }) => {
        const name = firstSegmentBelow(routePath, mount.routePath);
        return name !== undefined && resolver.mayHaveTopName(name);
      });
      if (site) this.sitesAround.set(mount, site);
    }
  }

  choose(request: IncomingMessage, response: ServerResponse, appRoute: string | undefined): Choice {
    const mount = this.mountOf(request);
    if (!mount) return undefined;
    const site = this.sitesAround.get(mount);
    if (!site || this.mountWithFile(request)) return offer(mount, request, response, appRoute);
    return andThen(takes(site, request, 'pattern'), (isSites) =>
      isSites ? site : offer(mount, request, response, appRoute),
    );
  }

  mountOf({ url = '' }: IncomingMessage): AssetMount | undefined {
    const path = withoutOrigin(url);
    for (const mount of this.mounts) {
      if (!path.startsWith(mount.routePath)) continue;
      if (mount.appsPrefix !== undefined && path.startsWith(mount.appsPrefix)) return undefined;
      const next = path[mount.routePath.length];
      if (next === '/' || (mount.resolver.options.site && (next === undefined || next === '?'))) return mount;
    }
    return undefined;
  }

  mountWithFile(request: IncomingMessage): AssetMount | undefined {
    const mount = this.mountOf(request);
    return mount?.resolver.resolve(request).kind === 'file' ? mount : undefined;
  }

  contests(appRoute: string): boolean {
    const patternAt = appRoute.search(PATTERN_SYNTAX);
    return this.mounts.some((mount) => {
      const kind = classify(appRoute, mount);
      if (kind !== 'outer') return kind === 'pattern';
      return patternAt >= 0 && mount.routePath.startsWith(appRoute.slice(0, patternAt));
    });
  }
}

function offer(
  mount: AssetMount,
  request: IncomingMessage,
  response: ServerResponse,
  declared: string | undefined,
): Choice {
  const appRoute = classify(declared, mount);
  if (appRoute === 'literal') return undefined;
  return andThen(takes(mount, request, appRoute), (isTaken) => {
    if (isTaken) return mount;
    // The app's failure would stand for something that a later build may have.
    const { resolver } = mount;
    const mayBePage = resolver.options.site && appRoute === 'none';
    if (isRead(request) && (mayBePage || namesFile(resolver.resolve(request).target)))
      keepUncached(response, 400);
    return undefined;
  });
}

function takes(
  { resolver }: AssetMount,
  request: IncomingMessage,
  appRoute: AppRoute,
): boolean | Promise<boolean> {
  const resolution = resolver.resolve(request);
  const answerer = whoAnswers(resolution, appRoute, isRead(request), resolver.options);
  if (answerer !== 'archive') return answerer === 'module';
  const search = resolution.searchOtherBuilds?.();
  // A store that is down must not take the app's own routes with it.
  return search instanceof Promise ? search.then(Boolean, () => appRoute === 'none') : search !== undefined;
}

/** A site's files go before even a literal route. */
function classify(declared: string | undefined, { routePath, resolver }: AssetMount): AppRoute {
  if (declared === undefined) return 'none';
  const name = firstSegmentBelow(routePath, declared === '*' ? '/*' : declared);
  if (name === undefined) return 'outer';
  return PATTERN_SYNTAX.test(name) || resolver.mayHaveTopName(name) ? 'pattern' : 'literal';
}

function firstSegmentBelow(routePath: string, path: string): string | undefined {
  return below(routePath, path)?.split('/', 1)[0];
}
