import { readFile } from 'node:fs/promises';
import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { ViteDevServer } from 'vite';
import type { SiteSource } from '../site/site-pages.js';
import type { PageMarkup } from '../site/page-parts.js';
import {
  type ComposedPage,
  type Exchange,
  noPageError,
  PageComposer,
  type SitePolicy,
} from '../site/page-composer.js';
import type { PageMatch } from '../site/page-table.js';
import {
  failure,
  type HeaderRecord,
  isRead,
  redirect,
  type Reply,
  replyToOtherMethod,
} from '../../core/http/reply.js';
import type { Resolution } from '../../core/http/resolve/resolver.js';
import { customHeadersOf, type HeadersOption } from '../../core/http/respond/custom-headers.js';
import { writeReply } from '../../core/http/write/write-reply.js';
import { messageOf } from '../../core/messages/errors.js';
import { type AppLog, type Log, withoutRepeats } from '../../core/messages/log.js';
import { displayPath } from '../../core/messages/paths.js';
import { outlineOf } from '../../core/text/html-outline.js';
import { encodePath, withoutOrigin } from '../../core/text/url-text.js';
import type { EmbeddedVite } from './embedded-vite.js';
import { RequestBodies } from './request-bodies.js';
import { isPlainPath, SourceResolver, type SourceResolverOptions } from './source-resolver.js';

export interface SourceOptions extends SourceResolverOptions {
  readonly headers: HeadersOption;
  readonly private: boolean;
  readonly site?: SiteSource & SitePolicy;
}

/** Answers from the source, through Vite, as `AssetServer` does from a build. */
export class SourceServer {
  readonly resolver: SourceResolver;
  private readonly composer?: PageComposer;
  private readonly bodies = new RequestBodies();
  private readonly quietLog: Log;

  constructor(
    private readonly vite: EmbeddedVite,
    private readonly options: SourceOptions,
    private readonly log: AppLog,
  ) {
    this.quietLog = withoutRepeats(log);
    this.resolver = new SourceResolver(vite, options);
    this.composer = options.site && new PageComposer(options.site, this.resolver.publicPath, log);
  }

  keepBodiesForPlugins(app: Server): void {
    app.prependListener('request', (request: IncomingMessage) => {
      if (!isRead(request) && this.resolver.resolve(request).isForPlugin) this.bodies.record(request);
    });
  }

  /** Called once Vite runs. */
  warnOfUnreachedMiddleware(): void {
    const { pluginLayers, base } = this.vite;
    const isReached = (path: string | undefined): boolean => {
      const request = { method: 'GET', url: this.options.routePath + path, headers: {} };
      return path !== undefined && !['excluded', 'not-ours'].includes(this.resolver.resolve(request).kind);
    };
    const unreached = pluginLayers.filter(({ route, path }) => route !== '' && !isReached(path));
    for (const route of new Set(unreached.map((layer) => layer.route)))
      this.log.warn(
        `A Vite plugin has middleware at "${route}", where the app answers and Vite is not asked. ` +
          `Mount it below ${base.path}/, outside the global prefix and "site.exclude", or make it a route of the app.`,
      );

    const pathless = pluginLayers.filter(({ route }) => route === '');
    if (pathless.length === 0) return;
    const message =
      'A Vite plugin has middleware with no path. It sees requests for files and pages, but no POST and no other request for JSON. ' +
      `If it needs those, give it a path: server.middlewares.use('${base.path}/path', handler).`;
    // Most such middleware only serves files, and is not the user's to change.
    if (pathless.some(({ handle }) => /POST|PUT|PATCH|DELETE|json/i.test(String(handle))))
      this.log.warn(message);
    else this.log.log?.(message);
  }

  /** Called once Vite runs. */
  warnOfMissingPage(root: string): void {
    const pages = this.resolver.sitePages();
    const front = pages?.shell ?? 'index.html';
    if (!pages || pages.files.has(front)) return;
    this.log.warn(
      `${displayPath(root)}, which is Vite's root, has no page ${front}. Add it, set "root" in Vite's config, ` +
        'or name another config as "viteDevServer.configFile".',
    );
  }

  /** For one of the app's own routes, whose exception filters get any failure. */
  async renderPage(url: string | undefined, markup: PageMarkup, exchange: Exchange): Promise<ComposedPage> {
    const match = this.resolver.pageForRoute(url);
    const page = match && (await this.compose(match, url, exchange, markup));
    if (!page) throw noPageError(url);
    return page;
  }

  /** Settles when the reply is written, and never rejects. */
  async serve(
    request: IncomingMessage,
    response: ServerResponse,
    resolution: Resolution,
    appRequest: unknown,
  ): Promise<void> {
    const reply = await this.answer(request, response, resolution, appRequest).catch((error: unknown) => {
      this.log.error(`Vite failed for ${JSON.stringify(request.url)}: ${messageOf(error)}`);
      return failure(500);
    });
    if (reply) writeReply(request, response, reply, this.log);
  }

  /** Gives nothing where Vite has answered. */
  private async answer(
    request: IncomingMessage,
    response: ServerResponse,
    { kind, target, page, redirectTo, isForPlugin }: Resolution,
    appRequest: unknown,
  ): Promise<Reply | undefined> {
    const { server, base } = this.vite;
    if (!server) return failure(503);
    const rest = withoutOrigin(request.url ?? '').slice(this.options.routePath.length);
    if (!isRead(request) && !isForPlugin) return replyToOtherMethod(request);
    if (kind === 'malformed') return failure(400);
    const isPlain = isPlainPath(target.path);
    const plainPath = redirectTo ?? (isPlain && target.hasNeedlessEscape ? target.path : undefined);
    if (plainPath !== undefined && isRead(request))
      return redirect(this.resolver.locationOf(plainPath, target));

    const custom = customHeadersOf(this.options.headers, page?.path ?? target.path);
    for (const [name, value] of Object.entries(custom)) response.setHeader(name, value);
    const ignored = await this.resolver.ignoredFileOf(target);
    if (ignored !== undefined && ['script', 'style'].includes(String(request.headers['sec-fetch-dest'])))
      this.quietLog.warn(
        `A page loads ${ignored}, which "ignore" leaves out, so it gets 404. Narrow the glob, or add "!${ignored}".`,
      );
    // A page goes through Vite too, for its check of the host, but under a URL that it has no file for.
    const url =
      base.path + ((page?.role === 'own' && !isForPlugin) || !isPlain || ignored !== undefined ? '/' : rest);
    const { workingDirectory } = this.vite;
    // The app's middleware wraps these, and listens for what they cause.
    workingDirectory.leaveBy(response, ['writeHead', 'write', 'end', 'emit']);
    const offered = isForPlugin ? this.bodies.unread(request) : request;
    if (await workingDirectory.run(() => offer(server, url, offered, response))) return undefined;
    return page && isRead(request)
      ? this.pageReply(server, page, base.path + rest, { request: appRequest, response })
      : failure(404);
  }

  private async pageReply(
    server: ViteDevServer,
    match: PageMatch,
    url: string,
    exchange: Exchange,
  ): Promise<Reply> {
    const { role } = match;
    const page = await this.compose(match, url, exchange);
    if (!page) return failure(404);
    const body = Buffer.from(page.html);
    const caching =
      page.nonce || this.options.site?.transform || this.options.private ? 'private, no-cache' : 'no-cache';
    const headers: HeaderRecord = {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Length': String(body.length),
      'Cache-Control': role === 'not-found' ? 'no-store' : caching,
      ...page.headers,
      ...(role === 'fallback' && { Vary: 'Accept' }),
    };
    for (const [name, value] of Object.entries(server.config.server.headers ?? {}))
      Object.assign(headers, { [name]: headers[name] ?? String(value) });
    return { status: role === 'not-found' ? 404 : 200, headers, body };
  }

  /** What Vite makes of a page stands for the build's, its client and React's preamble included. */
  private async compose(
    match: PageMatch,
    url: string | undefined,
    exchange: Exchange,
    markup?: PageMarkup,
  ): Promise<ComposedPage | undefined> {
    const page = this.resolver.pageFile(match.path);
    if (!page) return undefined;
    const source = await readFile(page.file, 'utf8');
    const html = page.isPublic
      ? source
      : await this.vite.workingDirectory.run(() =>
          this.vite.server!.transformIndexHtml(`/${encodePath(match.path)}`, source, url),
        );
    const custom = customHeadersOf(this.options.headers, match.path);
    return this.composer!.compose({ html, outline: outlineOf(html) }, { ...exchange, match, markup, custom });
  }
}

/** Whether Vite has answered. It edits the URL as it goes, and the app's loggers read it later. */
async function offer(
  server: ViteDevServer,
  url: string,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> {
  const original = request.url;
  request.url = url;
  try {
    return await new Promise<boolean>((resolve, reject) => {
      if (response.destroyed) return resolve(true);
      for (const event of ['finish', 'close']) response.once(event, () => resolve(true));
      server.middlewares(request, response, (error?: Error) => (error ? reject(error) : resolve(false)));
    });
  } finally {
    request.url = original;
  }
}
