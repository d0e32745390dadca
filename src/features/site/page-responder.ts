import { contentOf } from '../../core/files/memory-content.js';
import type { HeaderRecord, Reply } from '../../core/http/reply.js';
import type { Request } from '../../core/http/request.js';
import { listsTag } from '../../core/http/respond/conditions.js';
import type { ContentCache } from '../../core/http/respond/content-cache.js';
import { mergeVary } from '../../core/http/respond/custom-headers.js';
import type { FileResponder } from '../../core/http/respond/file-responder.js';
import type { ServedFileFactory } from '../../core/http/respond/served-file-factory.js';
import type { ServedFile } from '../../core/http/respond/served-file.js';
import { type Exchange, isHttpException, type PageMatch, SourceFailedError } from '../../core/http/source.js';
import { messageOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import { memoize } from '../../core/tasks/memoize.js';
import { type HtmlOutline, outlineOf } from './html-outline.js';
import { isUtf8Document } from '../../core/text/sniff.js';
import { hasPolicy } from './policy.js';
import {
  type ComposedPage,
  isRenderedPerRequest,
  needsBaseWhenMoved,
  PageComposer,
  type SitePolicy,
} from './page-composer.js';
import type { PageMarkup } from './page-parts.js';
import { PageReplyBuilder } from './page-reply.js';
import { notUtf8Error, type ParsedPage, writePage } from './page-writer.js';

interface PageSettings {
  readonly site: SitePolicy;
  readonly publicPath: string;
  readonly compress: boolean;
}

interface CoreServices {
  readonly responder: FileResponder;
  readonly factory: ServedFileFactory;
  readonly cache: ContentCache;
}

/** What is remembered about a page. Its bytes are left to the cache, since a static export may have many thousands. */
interface KnownPage {
  readonly outline: HtmlOutline;
  /** The page with `site.page` in it. The key is the `basePrefixFor` of an added `<base>`, or `undefined` for none. */
  readonly variants: Map<string | undefined, ServedFile>;
}

const VALIDATORS = ['ETag', 'Last-Modified', 'Accept-Ranges'];
const BODY_HEADERS = ['Content-Type', 'Content-Encoding', 'X-Content-Type-Options'];

/** Sends a page: as a cached file if every visitor gets the same, and else rendered for the request. */
export class PageResponder {
  readonly replies: PageReplyBuilder;
  private readonly isRenderedPerRequest: boolean;
  private readonly composer: PageComposer;
  private readonly known = new WeakMap<ServedFile, KnownPage>();
  private readonly varyByAccept: typeof varyByAccept;
  private lastRead?: ParsedPage & { readonly file: ServedFile };

  constructor(
    { site, publicPath, compress }: PageSettings,
    private readonly core: CoreServices,
    log: Log,
  ) {
    this.composer = new PageComposer(site, publicPath, log);
    this.isRenderedPerRequest = isRenderedPerRequest(site);
    // A page that is rendered for each request has new headers each time, so remembering them would only cost.
    this.varyByAccept = this.isRenderedPerRequest ? varyByAccept : memoize(varyByAccept);
    this.replies = new PageReplyBuilder(compress);
  }

  async respond(exchange: Exchange, page: ServedFile, match: PageMatch): Promise<Reply> {
    const { role } = match;
    if (role === 'not-found') exchange = { ...exchange, request: withoutConditions(exchange.request) };
    const reply = this.isRenderedPerRequest
      ? await this.renderForRequest(exchange, page, match)
      : await this.sendCachedPage(exchange, page, match);
    if (reply.status >= 400) return reply;
    const { status, body, shared, publicOnly, compressible } = reply;
    if (role !== 'not-found') {
      const headers = role === 'fallback' ? this.varyByAccept(reply.headers) : reply.headers;
      return { status, headers, body, shared, publicOnly, compressible, isPage: true };
    }
    const headers = { ...without(reply.headers, VALIDATORS), 'Cache-Control': 'no-store' };
    return { status: 404, headers, body, shared: false, publicOnly, compressible, isPage: true };
  }

  /** The page for one request. `markup` is a route's parts, over those of `site.page`. */
  async compose(
    exchange: Exchange,
    page: ServedFile,
    match: PageMatch,
    markup?: PageMarkup,
  ): Promise<ComposedPage> {
    const order = { exchange, match, markup, custom: page.traits.customHeaders };
    const parsed = await this.read(page);
    // Only `AssetEnvironment.page()` has no response.
    if (parsed.undecodedPath && !exchange.appResponse)
      throw notUtf8Error(parsed.undecodedPath, 'page() cannot return its text');
    return this.composer.compose(parsed, order);
  }

  private async sendCachedPage(exchange: Exchange, page: ServedFile, match: PageMatch): Promise<Reply> {
    const { request, appResponse } = exchange;
    const custom = page.traits.customHeaders;
    const isUnderPolicy = appResponse && hasPolicy(appResponse, custom);
    if (!isUnderPolicy && !match.isMoved && this.composer.site.page.size === 0)
      return this.core.responder.respond(request, page, false);

    const { composer } = this;
    if (!this.known.has(page)) await this.read(page);
    const known = this.known.get(page)!;
    // A page that needs no `<base>` is the same at every depth, and must be compressed only once.
    const needsBase = match.isMoved && needsBaseWhenMoved(known.outline, composer.site.page);
    const key = needsBase ? composer.basePrefixFor(match) : undefined;
    if (!known.variants.has(key)) await this.addVariant(page, match, key);
    if (isUnderPolicy) composer.warnOfPolicy(known.outline, { exchange, match, custom });
    const allowance = isUnderPolicy
      ? composer.scripts.allow(match.path, known.outline, appResponse, custom)
      : undefined;
    if (allowance?.nonce) return this.renderForRequest(exchange, page, match);
    const reply = await this.core.responder.respond(request, known.variants.get(key)!, false);
    // A 304 gets the policy too, since it replaces the one that the browser holds.
    return allowance ? { ...reply, headers: { ...reply.headers, ...allowance.headers } } : reply;
  }

  private async renderForRequest(exchange: Exchange, page: ServedFile, match: PageMatch): Promise<Reply> {
    const order = { exchange, match, custom: page.traits.customHeaders };
    const composed = await this.composer.compose(await this.read(page), order).catch((error: unknown) => {
      throw isHttpException(error)
        ? error
        : new SourceFailedError(messageOf(error), { cause: (error as Error).cause });
    });
    const asked = exchange.request.headers;
    const { headers, body } = await this.replies.build(composed, asked['accept-encoding']);
    const compressible = headers['Content-Encoding'] === undefined;

    // A page with a nonce gets no ETag, since a 304 would pair the new nonce with the old body.
    if (!composed.nonce) {
      headers.ETag = body.etag;
      if (listsTag(asked['if-none-match'] ?? '', body.etag, 'weak'))
        return { status: 304, headers: without(headers, BODY_HEADERS), compressible };
    }
    headers['Content-Length'] = String(body.bytes.length);
    return { status: 200, headers, body: body.bytes, compressible };
  }

  /** Each page is parsed once, and the last one's text is kept. */
  private async read(file: ServedFile): Promise<ParsedPage> {
    if (this.lastRead?.file === file) return this.lastRead;
    const bytes = await this.core.cache.bytesOf(file.identity.content);
    const undecodedPath = isUtf8Document(bytes) ? undefined : file.traits.path;
    const html = bytes.toString(undecodedPath ? 'latin1' : 'utf8');
    if (!this.known.has(file)) {
      const outline = { ...outlineOf(html), needsNonce: undecodedPath !== undefined };
      this.known.set(file, { outline, variants: new Map() });
    }
    this.lastRead = { file, html, undecodedPath, outline: this.known.get(file)!.outline };
    return this.lastRead;
  }

  private async addVariant(page: ServedFile, match: PageMatch, key: string | undefined): Promise<void> {
    const parsed = await this.read(page);
    const { variants } = this.known.get(page)!;
    // Another request may have added it during the read.
    if (variants.has(key)) return;
    const markup = this.composer.markupFor(parsed.outline, match);
    variants.set(key, markup.size > 0 ? this.withMarkup(page, parsed, markup) : page);
  }

  private withMarkup(page: ServedFile, parsed: ParsedPage, markup: PageMarkup): ServedFile {
    const write = (source: ParsedPage): Buffer =>
      Buffer.from(writePage(source, markup), source.undecodedPath ? 'latin1' : 'utf8');
    const { path, modifiedMs, customHeaders } = page.traits;
    const content = contentOf(write(parsed), async () => write(await this.read(page)));
    const type = parsed.undecodedPath ? 'text/html' : undefined;
    return this.core.factory.create({ path, modifiedMs, type, defaultHeaders: customHeaders }, content);
  }
}

/** A script at the same URL would get a 404, so caches must tell the two requests apart. */
function varyByAccept(headers: HeaderRecord): HeaderRecord {
  return { ...headers, Vary: mergeVary(headers.Vary, 'Accept') };
}

/** Conditions and ranges apply only to a success, and this page will go out as a 404. */
function withoutConditions(request: Request): Request {
  const { method, url, socket, compressForApp, headers } = request;
  return { method, url, socket, compressForApp, headers: { 'accept-encoding': headers['accept-encoding'] } };
}

function without(headers: HeaderRecord, names: readonly string[]): HeaderRecord {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !names.includes(name)));
}
