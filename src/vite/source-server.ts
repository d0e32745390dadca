import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ViteDevServer } from 'vite';
import { choosePages, type SiteSource } from '../catalog/sources/site-build.js';
import { Claims } from '../http/claims.js';
import { customHeadersOf, type HeadersOption } from '../http/respond/custom-headers.js';
import type { PageMatch } from '../http/pages/page-table.js';
import { redirectToFolder, type SitePolicy, transformPage } from '../http/pages/page-responder.js';
import { failure, type HeaderRecord, isRead, type Reply, replyToOtherMethod } from '../http/reply.js';
import { SiteBounds } from '../http/site-bounds.js';
import { writeReply } from '../http/write/write-reply.js';
import { messageOf } from '../messages/errors.js';
import type { AppLog } from '../messages/log.js';
import { displayPath } from '../messages/paths.js';
import { encodePath, withoutOrigin } from '../text/url-text.js';
import type { EmbeddedVite } from './embedded-vite.js';
import { SourceFiles } from './source-files.js';

export interface SourceOptions {
  readonly routePath: string;
  readonly headers: HeadersOption;
  readonly private: boolean;
  readonly site?: SiteSource & SitePolicy;
}

type Page = Exclude<PageMatch, { kind: 'add-slash' }>;

/** Answers from the source, through Vite, as `AssetServer` does from a build. */
export class SourceServer {
  readonly claims: Claims;
  private readonly files: SourceFiles;

  constructor(
    private readonly vite: EmbeddedVite,
    private readonly options: SourceOptions,
    private readonly log: AppLog,
  ) {
    const { routePath, site } = options;
    this.files = new SourceFiles(vite, routePath, site);
    this.claims = new Claims(this.files, routePath, site && new SiteBounds(routePath, site.exclude));
  }

  /** Called once Vite runs. */
  warnOfMissingPage(root: string): void {
    const { site } = this.options;
    if (!site) return;
    const has = (path: string): boolean => this.files.page(path) !== undefined;
    const front = choosePages(has, site).fallback ?? 'index.html';
    if (has(front)) return;
    this.log.warn(
      `${displayPath(root)}, which is Vite's root, has no page ${front}. Add it, set "root" in Vite's config, ` +
        'or name another config as "viteDevServer.configFile".',
    );
  }

  /** Settles when the reply is written, and never rejects. */
  async serve(request: IncomingMessage, response: ServerResponse, appRequest: unknown): Promise<void> {
    const reply = await this.answer(request, response, appRequest).catch((error: unknown) => {
      this.log.error(`Vite failed for ${JSON.stringify(request.url)}: ${messageOf(error)}`);
      return failure(500);
    });
    if (reply) writeReply(request, response, reply, this.log);
  }

  /** Gives nothing where Vite has answered. */
  private async answer(
    request: IncomingMessage,
    response: ServerResponse,
    appRequest: unknown,
  ): Promise<Reply | undefined> {
    const { server, base } = this.vite;
    const target = this.files.targetOf(request);
    if (!server) return failure(503);
    if (!isRead(request)) return replyToOtherMethod(request);
    if (!target) return failure(400);
    const page = this.files.pageFor(target, request);
    if (page?.kind === 'add-slash') return redirectToFolder(base.path, target);

    const custom = customHeadersOf(this.options.headers, page?.path ?? target.path);
    for (const [name, value] of Object.entries(custom)) response.setHeader(name, value);
    // A page goes through Vite too, for its check of the host, but under a URL that it has no file for.
    const rest = withoutOrigin(request.url ?? '').slice(this.options.routePath.length);
    if (await offer(server, base.path + (page?.kind === 'own' ? '/' : rest), request, response))
      return undefined;
    return page ? this.pageReply(server, page, base.path + rest, appRequest) : failure(404);
  }

  private async pageReply(
    server: ViteDevServer,
    { kind, path }: Page,
    url: string,
    appRequest: unknown,
  ): Promise<Reply> {
    const page = this.files.page(path);
    if (!page) return failure(404);
    const source = await readFile(page.file, 'utf8');
    const html = page.isPublic
      ? source
      : await server.transformIndexHtml(`/${encodePath(path)}`, source, url);
    const transform = this.options.site?.transform;
    const body = transform
      ? await transformPage(transform, { html, path }, appRequest, this.log)
      : Buffer.from(html);
    if (!body) return failure(500);
    const caching = transform || this.options.private ? 'private, no-cache' : 'no-cache';
    const headers: HeaderRecord = {
      'Content-Type': 'text/html; charset=utf-8',
      'Content-Length': String(body.length),
      'Cache-Control': kind === 'not-found' ? 'no-store' : caching,
      ...(kind === 'fallback' && { Vary: 'Accept' }),
    };
    for (const [name, value] of Object.entries(server.config.server.headers ?? {}))
      Object.assign(headers, { [name]: headers[name] ?? String(value) });
    return { status: kind === 'not-found' ? 404 : 200, headers, body };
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
