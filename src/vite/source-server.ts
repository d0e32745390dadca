import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { ViteDevServer } from 'vite';
import { choosePages, type SiteSource } from '../catalog/sources/site-build.js';
import { type SitePolicy, transformPage } from '../http/pages/page-responder.js';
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

  constructor(
    private readonly vite: EmbeddedVite,
    private readonly options: SourceOptions,
    private readonly log: AppLog,
  ) {
    this.resolver = new SourceResolver(vite, options);
  }

  /** Called once Vite runs. */
  warnOfMissingPage(root: string): void {
    const { site } = this.options;
    if (!site) return;
    const has = (path: string): boolean => this.resolver.pageFile(path) !== undefined;
    const front = choosePages(has, site).fallback ?? 'index.html';
    if (has(front)) return;
    this.log.warn(
      `${displayPath(root)}, which is Vite's root, has no page ${front}. Add it, set "root" in Vite's config, ` +
        'or name another config as "viteDevServer.configFile".',
    );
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
    return page ? this.pageReply(server, page, base.path + rest, appRequest) : failure(404);
  }

  private async pageReply(
    server: ViteDevServer,
    { role, path }: PageMatch,
    url: string,
    appRequest: unknown,
  ): Promise<Reply> {
    const page = this.resolver.pageFile(path);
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
      'Cache-Control': role === 'not-found' ? 'no-store' : caching,
      ...(role === 'fallback' && { Vary: 'Accept' }),
    };
    for (const [name, value] of Object.entries(server.config.server.headers ?? {}))
      Object.assign(headers, { [name]: headers[name] ?? String(value) });
    return { status: role === 'not-found' ? 404 : 200, headers, body };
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
