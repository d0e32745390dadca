// This folder is the option `site`: a build whose HTML files are pages. `SiteSource` chooses the page for a URL by the rows
// of `page-table.ts`, and `PageResponder` sends it. `site-build.ts` reads and checks such a build.

import { withoutSiblingSuffix } from '../../core/files/siblings.js';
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
  /** The path that a redirect leads to, as `staff/` for `staff`. */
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
      if (!isPage(path)) return this.isCopyOfPage(path) ? { kind: 'not-ours', target } : resolution;
      if (isNeverPage) return resolution;
      return this.atOneUrl({ kind, target, found, search, page: { role: 'own', path } }, request);
    }

    const wholePath = `${this.options.routePath}/${path}`;
    if (this.globalPrefix?.test(wholePath)) return { kind: 'not-ours', target };
    if (this.isExcluded(wholePath, path)) return { kind: 'excluded', target, search };

    const { accept } = request.headers;
    const pages = this.files.pages();
    const choice = pages && choosePage(pages, target, accept);
    if (typeof choice === 'object') {
      if (isNeverPage) return resolution;
      return this.atOneUrl({ kind: 'page', target, search, takesAnyMethod, page: choice }, request);
    }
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
    if (resolution.found && movedTo === undefined) {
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

  /** The page that one of the app's routes sends for a URL, unless that is the page for all URLs that have none. */
  pageChosenBy(url: string | undefined): string | undefined {
    const pages = this.files.pages();
    if (!pages) return undefined;
    const path = pageForRoute(pages, url, this.options.routePath)?.path;
    return path === (pages.shell ?? 'index.html') ? undefined : path;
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

  /**
   * Redirects a page's other spelling to its URL. The resolution keeps the page, so guards and middleware decide on the
   * redirect as they do on the page.
   */
  private atOneUrl(
    resolution: Resolution,
    { originalUrl }: Request & { originalUrl?: string },
  ): SiteResolution {
    const { page, target } = resolution;
    const pages = page?.role === 'own' ? this.files.pages() : undefined;
    if (!page || !pages) return resolution;
    const url = pages.urlOf(page.path, target.path);
    if (url === target.path) return resolution;
    if (url === undefined) return { kind: 'not-ours', target };

    // A page whose short URL the app has kept for itself stays at its file's name.
    const wholeUrl = `${this.options.routePath}/${url}`;
    if (url !== page.path && (this.globalPrefix?.test(wholeUrl) || this.isExcluded(wholeUrl, url)))
      return resolution;
    // The visitor has asked for the right URL, and the app has rewritten it. A redirect would go round for ever.
    const asked = originalUrl && parseTarget(originalUrl, this.options.routePath);
    return typeof asked === 'object' && asked.path === url ? resolution : { ...resolution, movedTo: url };
  }

  /** `admin.html.gz` would be a second URL of the page, which passes neither its guards nor the app's function. */
  private isCopyOfPage(path: string): boolean {
    const plain = withoutSiblingSuffix(path);
    return plain !== path && isPage(plain) && (this.files.pages()?.files.has(plain) ?? false);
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
