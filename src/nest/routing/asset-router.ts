// This folder takes a request from the adapter to the module. `AssetRouter` decides whether the module or the app answers,
// and `AssetMount` then runs the app's middleware and guards, and sends the reply.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { isRead, namesFile } from '../../core/http/request.js';
import { keepUncached } from '../../core/http/write/app-writes.js';
import { below, withoutOrigin } from '../../core/text/url-text.js';
import { rendersPage } from '../render-page.js';
import type { Router } from '../platforms/platform.js';
import type { AssetMount } from './asset-mount.js';
import { PATTERN_SYNTAX } from './path-patterns.js';

/**
 * The kind of the app's route that also matches a request. For files at `/assets`, the route `assets/report` is
 * `literal`, `assets/:id` is a `pattern`, and `*` or `:lang/about` is `outer`. A route that is `naming` spells out a name
 * or a folder that files may have too, as `reports/:file` does beside a site with a folder `reports/`.
 */
type Rival = 'literal' | 'naming' | 'pattern' | 'outer' | 'none';

/** `whoever-has-it` is the module if a search finds the file, as in the archive, and else the app. */
type Answerer = 'module' | 'app' | 'whoever-has-it';

/**
 * Decides between the registrations and the app. An adapter asks it just before one of the app's routes
 * runs, and again when no route has taken a request. So the order of modules and routes does not matter.
 */
export class AssetRouter implements Router<AssetMount> {
  /** Longest path first. */
  readonly mounts: readonly AssetMount[];
  /** A site at `/` may have a folder `assets/`, where another registration is served too. */
  private readonly sitesAround = new Map<AssetMount, AssetMount>();
  /** For each mount, the kind of each of the app's routes that has been asked about. */
  private readonly rivals = new Map<AssetMount, Map<string | undefined, Rival>>();
  /** The paths of the app's routes that have `@RenderPage()`. */
  private readonly pageRoutes = new Set<string>();

  constructor(mounts: readonly AssetMount[]) {
    this.mounts = mounts.toSorted((a, b) => b.routePath.length - a.routePath.length);
    for (const mount of this.mounts) {
      this.rivals.set(mount, new Map());
      const around = this.mounts.find(({ routePath, site }) => {
        const name = below(routePath, mount.routePath)?.split('/', 1)[0];
        return name !== undefined && site?.files.mayHaveTopName(name);
      });
      if (around) this.sitesAround.set(mount, around);
    }
  }

  mountOf({ url = '' }: IncomingMessage): AssetMount | undefined {
    const path = withoutOrigin(url);
    for (const mount of this.mounts) {
      if (!path.startsWith(mount.routePath)) continue;
      if (mount.appsPrefix !== undefined && path.startsWith(mount.appsPrefix)) return undefined;
      const next = path[mount.routePath.length];
      if (next === '/' || (mount.site && (next === undefined || next === '?'))) return mount;
    }
    return undefined;
  }

  mountWithFile(request: IncomingMessage): AssetMount | undefined {
    const mount = this.mountOf(request);
    return mount?.server.resolve(request).kind === 'file' ? mount : undefined;
  }

  mountWithoutRival(request: IncomingMessage): AssetMount | undefined {
    const mount = this.mountOf(request);
    if (!mount) return undefined;
    const site = this.sitesAround.get(mount);
    if (site && !this.mountWithFile(request) && whoAnswers(site, request, 'pattern') === 'module')
      return site;
    const answerer = whoAnswers(mount, request, 'none');
    const mayBeFound = answerer === 'whoever-has-it' && mount.server.resolve(request).search !== undefined;
    return answerer === 'module' || mayBeFound ? mount : undefined;
  }

  async choose(
    mount: AssetMount,
    request: IncomingMessage,
    response: ServerResponse,
    appRoute: string | undefined,
  ): Promise<AssetMount | undefined> {
    const site = this.sitesAround.get(mount);
    if (site && !this.mountWithFile(request)) {
      const rivalOfSite = this.rivalOf(site, appRoute) === 'naming' ? 'naming' : 'pattern';
      if (await takes(site, request, rivalOfSite)) return site;
    }

    const rival = this.rivalOf(mount, appRoute);
    if (rival === 'literal') return undefined;
    if (await takes(mount, request, rival)) return mount;
    // If the app answers with a failure, no cache may keep it, since a later build may have a file or a page there.
    const mayBePage = mount.site && rival === 'none';
    if (isRead(request) && (mayBePage || namesFile(mount.server.resolve(request).target)))
      keepUncached(response, 400);
    return undefined;
  }

  noteRoute(appRoute: string, handler: unknown): void {
    if (rendersPage(handler)) this.pageRoutes.add(appRoute);
  }

  namesFilesOf(mount: AssetMount, appRoute: string): boolean {
    return this.classify(appRoute, mount) === 'naming';
  }

  contests(appRoute: string): boolean {
    const patternAt = appRoute.search(PATTERN_SYNTAX);
    return this.mounts.some((mount) => {
      const rival = this.classify(appRoute, mount);
      if (rival !== 'outer') return rival !== 'literal';
      return patternAt >= 0 && mount.routePath.startsWith(appRoute.slice(0, patternAt));
    });
  }

  private rivalOf(mount: AssetMount, appRoute: string | undefined): Rival {
    const known = this.rivals.get(mount)!;
    if (!known.has(appRoute)) known.set(appRoute, this.classify(appRoute, mount));
    return known.get(appRoute)!;
  }

  private classify(appRoute: string | undefined, { routePath, site }: AssetMount): Rival {
    if (appRoute === undefined) return 'none';
    const rest = below(routePath, appRoute === '*' ? '/*' : appRoute);
    if (rest === undefined) return 'outer';
    const first = rest.split('/', 1)[0]!;
    if (!PATTERN_SYNTAX.test(first) && !site?.files.mayHaveTopName(first)) return 'literal';
    // Such a route would answer for a file with the page that needs the file.
    if (this.pageRoutes.has(appRoute)) return 'pattern';
    // The brace is that of `reports{/:file}`.
    const hasFixedName = rest.split(/\{?\//).some((name) => name !== '' && !PATTERN_SYNTAX.test(name));
    return hasFixedName ? 'naming' : 'pattern';
  }
}

/** The manual's tables "Who answers a request" and "What a request gets". */
function whoAnswers(mount: AssetMount, request: IncomingMessage, rival: Rival): Answerer {
  const { server, site, routePath } = mount;
  const { kind, target, takesAnyMethod } = server.resolve(request);
  const isAlone = rival === 'none';
  if (kind === 'not-ours') return 'app';
  if (isAlone && (kind === 'file' || takesAnyMethod)) return 'module';
  if (!isRead(request)) return 'app';
  if (kind === 'file') return rival !== 'naming' || mount.hasHashedFile(request) ? 'module' : 'app';
  if (kind === 'excluded') return isAlone && namesFile(target) ? 'whoever-has-it' : 'app';
  if (isAlone && (kind === 'page' || (!site && routePath !== ''))) return 'module';
  if (!namesFile(target)) return 'app';
  // The app's catch-all would answer for a missing script with a page, so the module sends the 404.
  const sendsOwn404 = site ? isAlone : rival === 'outer';
  return sendsOwn404 ? 'module' : 'whoever-has-it';
}

/** It gives a promise only if it has to search. */
function takes(mount: AssetMount, request: IncomingMessage, rival: Rival): boolean | Promise<boolean> {
  const answerer = whoAnswers(mount, request, rival);
  return answerer === 'whoever-has-it' ? isFound(mount, request, rival) : answerer === 'module';
}

async function isFound({ server }: AssetMount, request: IncomingMessage, rival: Rival): Promise<boolean> {
  try {
    return (await server.resolve(request).search?.()) !== undefined;
  } catch {
    // An archive's store that is down must not take the app's own routes with it.
    return rival === 'none';
  }
}
