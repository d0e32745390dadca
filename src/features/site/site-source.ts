// This folder is the option `site`: a build whose HTML files are pages. `SiteSource` chooses the page for a URL by the rows
// of `page-table.ts`, and `PageResponder` sends it. `site-build.ts` reads and checks such a build.

import type { RoutePaths } from '../../core/http/asset-server.js';
import { redirectTo, type Reply } from '../../core/http/reply.js';
import { isRead, parseTarget, type Request, type Target } from '../../core/http/request.js';
import { markRequest } from '../../core/http/served-asset.js';
import type {
  Exchange,
  FileIdentity,
  FileSource,
  PageMatch,
  Resolution,
  Source,
} from '../../core/http/source.js';
import { AssetConfigError } from '../../core/messages/errors.js';
import { isPage } from '../../core/text/media-type.js';
import { depthOf, isWithin, wayUpFrom } from '../../core/text/url-text.js';
import type { ComposedPage } from './page-composer.js';
import type { PageMarkup } from './page-parts.js';
import type { PageResponder } from './page-responder.js';
import { asksForPage, choosePage, namesHtml, pageForRoute } from './page-table.js';
import type { SiteFiles } from './site-files.js';
import { waitingPage } from './waiting-page.js';

export interface SiteSourceOptions extends RoutePaths {
  readonly registration: string | undefined;
  readonly exclude: readonly (string | RegExp)[];
}

interface SiteResolution extends Resolution {
  /** The path that a redirect leads to, as `about/` for `about`. */
  readonly movedTo?: string;
  readonly whyNotBuilt?: string;
}

/** Sends a source's HTML files as pages, also for URLs that name no file. */
export class SiteSource implements Source {
  private globalPrefix?: RegExp;

  constructor(
    private readonly source: FileSource,
    readonly files: SiteFiles,
    readonly responder: PageResponder,
    private readonly options: SiteSourceOptions,
  ) {}

  /** Takes the segments of the app's global prefix, which may be parameters. A site that lies under it is not affected. */
  leaveToApp(segments: readonly string[]): void {
    const patterns = segments.map((name) => (name[0] === ':' ? '[^/]+' : name.replace(/[^\w-]/g, '\\$&')));
    const prefix = new RegExp(`^/${patterns.join('/')}(?:/|$)`, 'i');
    if (segments.length > 0 && !prefix.test(this.options.routePath)) this.globalPrefix = prefix;
  }

  resolve(target: Target, request: Request): SiteResolution {
    const resolution = this.source.resolve(target, request);
    // The objects below are written out in full, because a spread showed in the profile of a deep link.
    const { kind, found, search, takesAnyMethod, isNeverPage } = resolution;
    const { path } = target;
    if (kind === 'file') {
      if (isPage(path) && !isNeverPage) return { kind, target, found, search, page: { role: 'own', path } };
      // `index.html.gz` would hand out the page without a call of the app's function, which may refuse it.
      const skipsAppsFunction = this.responder.isRenderedPerRequest && found && isPage(found.name());
      return skipsAppsFunction ? { kind: 'miss', target } : resolution;
    }

    const wholePath = `${this.options.routePath}/${path}`;
    if (this.globalPrefix?.test(wholePath)) return { kind: 'not-ours', target };
    if (this.isExcluded(wholePath, path)) return { kind: 'excluded', target, search };

    const { accept } = request.headers;
    const pages = this.files.pages();
    const choice = pages && choosePage(pages, target, accept);
    if (typeof choice === 'object')
      return isNeverPage ? resolution : { kind: 'page', target, search, takesAnyMethod, page: choice };
    const whyNotBuilt = namesHtml(accept) ? this.files.whyNotBuilt?.() : undefined;
    if (whyNotBuilt) return { kind: 'page', target, whyNotBuilt };
    return choice === undefined
      ? resolution
      : { kind: 'page', target, search, takesAnyMethod, movedTo: choice };
  }

  async respond(exchange: Exchange, resolution: SiteResolution): Promise<Reply | undefined> {
    const { kind, target, page, movedTo, whyNotBuilt } = resolution;
    const { request } = exchange;
    if (whyNotBuilt) return waitingPage(whyNotBuilt);
    if (resolution.found) {
      return page ? this.sendPage(exchange, resolution, page) : this.source.respond(exchange, resolution);
    }

    // A deep link may look like a hashed name, and must still load while the archive's store is down.
    if (resolution.search && kind !== 'file' && asksForPage(request.headers.accept, target.path))
      resolution = withSearchThatNeverFails(resolution);
    const foundElsewhere = resolution.search && (await resolution.search());
    if (foundElsewhere && isPage(target.path))
      return this.sendPage(exchange, resolution, { role: 'own', path: target.path });
    if (!foundElsewhere && movedTo !== undefined && isRead(request))
      return redirectTo(this.redirectPrefixFor(request) ?? this.options.publicPath, {
        ...target,
        path: movedTo,
      });

    // The source goes first: the archive may have a file by this name, and a Vite plugin may answer any URL.
    const reply = await this.source.respond(exchange, resolution);
    if (reply || !page || !isRead(request)) return reply;
    return this.sendPage(exchange, kind === 'file' ? resolution : this.resolvePage(page, request), page);
  }

  async identify(resolution: Resolution): Promise<FileIdentity | undefined> {
    const { page, isNeverPage } = resolution;
    const file = await this.source.identify(resolution);
    // The name decides, so that a guard for pages also covers `index.html.gz`.
    if (file) return isPage(file.name) && !isNeverPage ? { name: file.name, isPage: true } : file;
    return page && { name: page.path, isPage: true };
  }

  /** An app knows the page `admin/index.html` also as `admin/`, and `about.html` as `about`. */
  async namesOf(resolution: Resolution): Promise<string[]> {
    const { target, page } = resolution;
    const sourceNames = await this.source.namesOf(resolution);
    if (page?.role === 'own') sourceNames.push(target.path, page.path);
    const shortNames = sourceNames
      .filter(isPage)
      .map((name) => name.replace(/(?<=^|\/)index\.html$|\.html$/, ''));
    return [...(page ? [page.path] : []), ...sourceNames, ...shortNames];
  }

  /** A relative redirect stays under a proxy's prefix, which the app does not know. */
  redirectPrefixFor({ url = '' }: Request): string | undefined {
    const target = parseTarget(url, this.options.routePath);
    if (typeof target !== 'object' || target.isBare || !this.files.pages()?.needsRelativeUrls)
      return undefined;
    return wayUpFrom(depthOf(target.path));
  }

  /** The page for one of the app's own routes, with `markup` in it. The app's exception filters get any failure. */
  async renderPage(exchange: Exchange, url: string | undefined, markup: PageMarkup): Promise<ComposedPage> {
    const pages = this.files.pages();
    const match = pages && pageForRoute(pages, url, this.options.routePath);
    const page = match && (await this.composeForRoute(exchange, match, markup));
    if (page) return page;
    throw new AssetConfigError(
      `The site has no page for ${JSON.stringify(url ?? '/')}, and no fallback. Run the front-end build, or name a page as "site.fallback".`,
    );
  }

  /** The route is the app's own, so `assetOf` has a value only while the page is made. */
  private async composeForRoute(
    exchange: Exchange,
    match: PageMatch,
    markup: PageMarkup,
  ): Promise<ComposedPage | undefined> {
    const { request } = exchange;
    markRequest(request, {
      name: match.path.normalize(),
      isPage: true,
      registration: this.options.registration,
    });
    try {
      return await this.source.useFile(exchange, this.resolvePage(match, request), (file) =>
        this.responder.compose(exchange, file, match, markup),
      );
    } finally {
      markRequest(request, undefined);
    }
  }

  private resolvePage({ path }: PageMatch, request: Request): Resolution {
    return this.source.resolve({ path, query: '' }, request);
  }

  private sendPage(exchange: Exchange, file: Resolution, match: PageMatch): Promise<Reply | undefined> {
    return this.source.useFile(exchange, file, (page) => this.responder.respond(exchange, page, match));
  }

  /** A prefix may be written with the site's own path or without it. */
  private isExcluded(wholePath: string, path: string): boolean {
    // Unlike `test`, `search` keeps no state between calls.
    return this.options.exclude.some((rule) =>
      typeof rule === 'string'
        ? isWithin(rule, wholePath) || isWithin(rule, `/${path}`)
        : wholePath.search(rule) >= 0,
    );
  }
}

function withSearchThatNeverFails(resolution: Resolution): Resolution {
  return { ...resolution, search: () => resolution.search!().catch(() => undefined) };
}
