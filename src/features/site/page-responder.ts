import { sha256 } from '../../core/files/build-file.js';
import type { Content } from '../../core/files/content.js';
import { type PageMarkup, type ParsedPage, writePage } from './page-parts.js';
import { messageOf } from '../../core/messages/errors.js';
import { andThen } from '../../core/tasks/concurrency.js';
import { memoize } from '../../core/tasks/work.js';
import { type HtmlOutline, outlineOf } from '../../core/text/html-outline.js';
import { decodeDocument } from '../../core/text/sniff.js';
import { type Answer, failure, type HeaderRecord, type Reply, type Request } from '../../core/http/reply.js';
import { listsTag } from '../../core/http/respond/conditions.js';
import type { ContentCache } from '../../core/http/respond/content-cache.js';
import { mergeVary } from '../../core/http/respond/custom-headers.js';
import type { FileResponder } from '../../core/http/respond/file-responder.js';
import type { ServedFileRegistry } from '../../core/http/respond/served-file-factory.js';
import { etagOf, type ServedFile } from '../../core/http/respond/served-file.js';
import { hasPolicy } from './inline-scripts.js';
import type { ComposedPage, Exchange, PageComposer, PageOrder } from './page-composer.js';
import type { PageEncoder } from './page-encoder.js';
import type { PageMatch } from './page-table.js';

/** What is kept of a page. Its bytes are not: a static export may have many thousands. */
interface KnownPage {
  readonly outline: HtmlOutline;
  /** The page as all get it: in its own folder, and in another. */
  readonly shared: (ServedFile | undefined)[];
}

const VALIDATORS = ['ETag', 'Last-Modified', 'Accept-Ranges'];

/** Answers with one of a build's pages. */
export class PageResponder {
  private readonly varyByAccept = memoize((headers: HeaderRecord): HeaderRecord => ({
    ...headers,
    Vary: mergeVary(headers.Vary, 'Accept'),
  }));
  private readonly known = new WeakMap<ServedFile, KnownPage>();
  private last?: ParsedPage & { readonly served: ServedFile };

  constructor(
    readonly composer: PageComposer,
    private readonly encoder: PageEncoder,
    private readonly files: FileResponder,
    private readonly registry: ServedFileRegistry,
    private readonly cache: ContentCache,
  ) {}

  respond(request: Request, page: ServedFile, match: PageMatch, exchange: Exchange): Answer {
    const { role } = match;
    // Conditions and ranges apply only to a success.
    const asked: Request =
      role === 'not-found'
        ? {
            method: request.method,
            socket: request.socket,
            headers: { 'accept-encoding': request.headers['accept-encoding'] },
          }
        : request;
    const order = {
      request: exchange.request,
      response: exchange.response,
      match,
      custom: page.traits.customHeaders,
    };
    const answer = this.composer.site.transform
      ? this.respondAnew(asked, page, order)
      : this.respondAlike(asked, page, order);
    if (role === 'own') return answer;
    return andThen(answer, (reply) => {
      if (reply.status >= 400) return reply;
      if (role === 'fallback') return { ...reply, headers: this.varyByAccept(reply.headers) };
      const headers = { ...without(reply.headers, VALIDATORS), 'Cache-Control': 'no-store' };
      return { ...reply, status: 404, headers, shared: false };
    });
  }

  /** Each page is parsed once. */
  read(served: ServedFile): ParsedPage | Promise<ParsedPage> {
    if (this.last?.served === served) return this.last;
    return this.cache.bytesOf(served.identity.content).then((bytes) => {
      const html = decodeDocument(served.traits.path, bytes);
      if (!this.known.has(served)) this.known.set(served, { outline: outlineOf(html), shared: [] });
      return (this.last = { served, html, outline: this.known.get(served)!.outline });
    });
  }

  /** With the page that is the same for all, and so a file like any other. */
  private respondAlike(request: Request, page: ServedFile, order: PageOrder): Answer {
    const { match, response, custom } = order;
    const isUnderPolicy = response && hasPolicy(response, custom);
    if (!isUnderPolicy && !match.isMoved && this.composer.site.page.size === 0)
      return this.files.respond(request, page, false);

    const place = Number(match.isMoved ?? false);
    const known = this.known.get(page);
    const shared = known?.shared[place];
    if (!known || !shared) {
      return andThen(this.read(page), (parsed) => {
        const markup = this.composer.markupFor(parsed.outline, match);
        this.known.get(page)!.shared[place] ??=
          markup.size > 0 ? this.withMarkup(page, parsed, markup) : page;
        return this.respondAlike(request, page, order);
      });
    }
    const allowance = isUnderPolicy
      ? this.composer.scripts.allow(match.path, known.outline, response, custom)
      : undefined;
    if (allowance?.nonce) return this.respondAnew(request, page, order);
    const answer = this.files.respond(request, shared, false);
    // A 304 has the policy too, which replaces the one that the browser holds.
    return allowance
      ? andThen(answer, (reply) => ({ ...reply, headers: { ...reply.headers, ...allowance.headers } }))
      : answer;
  }

  private withMarkup(page: ServedFile, parsed: ParsedPage, markup: PageMarkup): ServedFile {
    const bytes = Buffer.from(writePage(parsed, markup));
    const read = async (): Promise<Buffer> => Buffer.from(writePage(await this.read(page), markup));
    const content: Content = {
      digest: sha256(bytes),
      size: bytes.length,
      cost: 'disk',
      read,
      async *chunks(start, end) {
        yield (await read()).subarray(start, end);
      },
    };
    return this.registry.ofContent(page.traits, content);
  }

  private async respondAnew(request: Request, page: ServedFile, order: PageOrder): Promise<Reply> {
    const parsed = await this.read(page);
    let composed: ComposedPage;
    try {
      composed = await this.composer.compose(parsed, order);
    } catch (error) {
      this.composer.log.error(messageOf(error), ((error as Error).cause as Error | undefined)?.stack);
      return failure(500);
    }
    const encoded = await this.encoder.encode(composed.html, request.headers['accept-encoding']);
    const body = typeof encoded.body === 'string' ? Buffer.from(encoded.body) : encoded.body;
    const { ok, notModified } = page.identity.headers(false, false);
    // A 304 would pair the new nonce with the old body.
    const ETag = composed.nonce ? undefined : etagOf(sha256(body));
    const own = {
      ...composed.headers,
      ...(ETag && { ETag }),
      ...(encoded.varies && { Vary: mergeVary(ok.Vary, 'Accept-Encoding') }),
    };
    const compressible = !encoded.encoding;
    if (ETag && listsTag(request.headers['if-none-match'] ?? '', ETag, 'weak'))
      return { status: 304, headers: { ...notModified, ...own }, compressible };
    const headers = {
      ...without(ok, VALIDATORS),
      // Whatever the file's own encoding was.
      'Content-Type': order.custom['Content-Type'] ?? 'text/html; charset=utf-8',
      ...own,
      ...(encoded.encoding && { 'Content-Encoding': encoded.encoding }),
      'Content-Length': String(body.length),
    };
    return { status: 200, headers, body, compressible };
  }
}

function without(headers: HeaderRecord, names: readonly string[]): HeaderRecord {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !names.includes(name)));
}
