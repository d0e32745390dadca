import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ViteDevServer } from 'vite';
import type { SiteSource } from '../catalog/site-pages.js';
import type { PageMarkup } from '../html/page-parts.js';
import {
  type ComposedPage,
  type Exchange,
  noPageError,
  PageComposer,
  type SitePolicy,
} from '../http/pages/page-composer.js';
import type { PageMatch } from '../http/pages/page-table.js';
import {
  failure,
  type HeaderRecord,
  isRead,
  redirect,
  type Reply,
  replyToOtherMethod,
} from '../http/reply.js';
import type { Resolution } from '../http/resolve/resolver.js';
import { customHeadersOf, type HeadersOption } from '../http/respond/custom-headers.js';
import { writeReply } from '../http/write/write-reply.js';
import { messageOf } from '../messages/errors.js';
import type { AppLog } from '../messages/log.js';
import { displayPath } from '../messages/paths.js';
import { outlineOf } from '../text/html-outline.js';
import { encodePath, withoutOrigin } from '../text/url-text.js';
import type { EmbeddedVite } from './embedded-vite.js';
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

  constructor(
    private readonly vite: EmbeddedVite,
    private readonly options: SourceOptions,
    private readonly log: AppLog,
  ) {
    this.resolver = new SourceResolver(vite, options);
    this.composer = options.site && new PageComposer(options.site, this.resolver.publicPath, log);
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
    { kind, target, page, redirectTo }: Resolution,
    appRequest: unknown,
  ): Promise<Reply | undefined> {
    const { server, base } = this.vite;
    if (!server) return failure(503);
    if (!isRead(request)) return replyToOtherMethod(request);
    if (kind === 'malformed') return failure(400);
    const isPlain = isPlainPath(target.path);
    const plainPath = redirectTo ?? (isPlain && target.hasNeedlessEscape ? target.path : undefined);
    if (plainPath !== undefined) return redirect(this.resolver.locationOf(plainPath, target));

    const custom = customHeadersOf(this.options.headers, page?.path ?? target.path);
    for (const [name, value] of Object.entries(custom)) response.setHeader(name, value);
    // A page goes through Vite too, for its check of the host, but under a URL that it has no file for.
    const rest = withoutOrigin(request.url ?? '').slice(this.options.routePath.length);
    if (await offer(server, base.path + (page?.role === 'own' || !isPlain ? '/' : rest), request, response))
      return undefined;
    return page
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
      : await this.vite.server!.transformIndexHtml(`/${encodePath(match.path)}`, source, url);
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
