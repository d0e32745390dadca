import type { OtherBuilds } from '../archive/other-builds.js';
import type { Catalog } from '../catalog/catalog.js';
import type { Snapshot } from '../catalog/snapshot.js';
import { ContentGoneError } from '../files/content.js';
import { messageOf } from '../messages/errors.js';
import { type AppLog, type Log, withoutRepeats } from '../messages/log.js';
import { andThen, within } from '../tasks/concurrency.js';
import { isPage } from '../text/media-type.js';
import { BuildHoldings } from './build-holdings.js';
import { Claims } from './claims.js';
import { Compressor } from './encoding/compressor.js';
import { ContentCache } from './respond/content-cache.js';
import { deltaEncodings, Deltas } from './encoding/deltas.js';
import { type Located, Locator, type LocatorOptions, type Search } from './locator.js';
import { MadeVariants } from './encoding/made-variants.js';
import { asksForPage } from './pages/page-table.js';
import { type PageCall, PageResponder, redirectToFolder, type SitePolicy } from './pages/page-responder.js';
import { failure, isRead, type Reply, replyToOtherMethod, type Request } from './reply.js';
import { ARCHIVE_PATIENCE_MS, RequestLookups } from './request-lookups.js';
import type { Target } from './resolve/request-target.js';
import { Responder } from './respond/file-responder.js';
import { type FilePolicy, ServedFileRegistry } from './respond/served-file-registry.js';
import type { ServedFile } from './respond/served-file.js';
import { SiteBounds } from './site-bounds.js';

export interface ServerOptions extends FilePolicy, LocatorOptions {
  readonly cacheSize: number;
  readonly private: boolean;
  readonly archive?: { readonly deltas: boolean };
  readonly site?: SitePolicy;
}

/** A reply now, a reply later, or none because the request is not for an asset. */
export type Answer = Reply | undefined | Promise<Reply | undefined>;

const MALFORMED = failure(400);
const NOT_FOUND = failure(404);
const UNAVAILABLE = failure(503, { 'Retry-After': '1' });

/** Turns requests into replies: locates what a URL names, then responds with it. It never throws, and its promises never reject. */
export class AssetServer {
  readonly log: Log;
  readonly claims: Claims;
  private readonly lookups: RequestLookups;
  private readonly holdings: BuildHoldings;
  private readonly pages: PageResponder;
  private readonly files: ServedFileRegistry;
  private readonly locator: Locator;
  private readonly responder: Responder;
  private readonly deltas?: Deltas;
  private readonly compressor?: Compressor;

  constructor(
    catalog: Catalog,
    archive: OtherBuilds | undefined,
    private readonly options: ServerOptions,
    log: AppLog,
  ) {
    this.log = withoutRepeats(log);
    const cache = new ContentCache(options.cacheSize);
    const variants = new MadeVariants(cache);
    const encodings = options.archive?.deltas ? deltaEncodings(log) : [];
    if (archive && encodings.length > 0) this.deltas = new Deltas(encodings, archive, variants, cache);
    this.files = new ServedFileRegistry(options, this.deltas !== undefined, this.log);
    this.locator = new Locator(catalog, archive, this.files, options, this.log);
    this.lookups = new RequestLookups(this.locator, options.routePath);
    const bounds = options.site && new SiteBounds(options.routePath, options.site.exclude);
    this.holdings = new BuildHoldings(catalog, this.lookups, options.autoReload);
    this.claims = new Claims(this.holdings, options.routePath, bounds);
    this.responder = new Responder(cache, variants, this.deltas, options.private);
    this.pages = new PageResponder(this.responder, cache, options.site?.transform, log);

    const snapshot = catalog.current();
    // A function that gives a bad header should stop the boot, not fail a request.
    if (typeof options.headers === 'function') {
      for (const { file } of snapshot.routes.values()) this.files.ofBuild(file, snapshot);
    }
    if (options.compress) this.compressor = new Compressor(log);
    if (!options.autoReload) this.compressor?.start(this.compressible(snapshot));
  }

  /** The reply to a request that we have claimed. `appRequest` is the same, as the app's own code knows it. */
  answer(request: Request, appRequest: unknown): Reply | Promise<Reply> {
    if (!isRead(request)) return replyToOtherMethod(request);
    const target = this.lookups.targetOf(request);
    if (!target) return MALFORMED;
    const answer = this.guarded(() => {
      const search = this.lookups.search(request, target);
      return this.options.site
        ? this.respondForSite(request, target, search, appRequest)
        : this.respondTo(request, target, search);
    });
    return andThen(answer, (reply) => reply ?? NOT_FOUND);
  }

  /** The reply to a GET or HEAD that needs no word from the app, if some build has the file. */
  answerIfFound(request: Request): Answer {
    const target = isRead(request) ? this.lookups.targetOf(request) : undefined;
    if (!target) return undefined;
    // All of the app's own requests pass here on their way, and must not wait for the store.
    if (this.options.site && (isPage(target.path) || !this.claims.hasFile(request))) return undefined;
    return this.guarded(() => this.respondTo(request, target, this.lookups.search(request, target)));
  }

  async close(): Promise<void> {
    await Promise.all([this.compressor?.close(), this.deltas?.close()]);
  }

  private guarded(work: () => Answer): Answer {
    try {
      const answer = work();
      return answer instanceof Promise ? answer.catch((error: unknown) => this.unavailable(error)) : answer;
    } catch (error) {
      return this.unavailable(error);
    }
  }

  private respondForSite(request: Request, target: Target, search: Search, appRequest: unknown): Answer {
    const respond = (located: Located | undefined): Answer => {
      if (located) {
        const call: PageCall | undefined = isPage(target.path) ? { kind: 'own', appRequest } : undefined;
        return this.respondTo(request, target, located, call);
      }
      const page = this.holdings.pageFor(target, request);
      if (!page) return undefined;
      const { base, routePath } = this.options;
      if (page.kind === 'add-slash') return redirectToFolder(base.origin ? routePath : base.path, target);
      const file = { path: page.path, query: '' };
      return this.respondTo(request, file, this.locator.locate(file), { kind: page.kind, appRequest });
    };
    if (!(search instanceof Promise)) return respond(search);
    // A deep link may look like a hashed name, and must load while the store is down.
    return search.then(respond, (error: unknown) =>
      asksForPage(request.headers.accept, target.path) ? respond(undefined) : this.unavailable(error),
    );
  }

  private respondTo(request: Request, target: Target, search: Search, page?: PageCall): Answer {
    const answer = andThen(search, (located) => located && this.respond(request, target, located, page));
    const asksStore = search instanceof Promise || search?.snapshot === undefined;
    return asksStore && answer instanceof Promise
      ? within(ARCHIVE_PATIENCE_MS, answer, 'The archive')
      : answer;
  }

  private respond(
    request: Request,
    target: Target,
    { served, immutable, snapshot }: Located,
    page?: PageCall,
  ): Answer {
    // The best levels would be lost on an archived file, which few still ask for.
    if (snapshot && this.compressor?.lacks(served)) this.compressor.prefer(served);
    const reply = page
      ? this.pages.respond(request, served, page)
      : this.responder.respond(request, served, immutable);
    if (!snapshot || !(reply instanceof Promise)) return reply;
    return reply.catch((error: unknown) => {
      if (!(error instanceof ContentGoneError)) throw error;
      if (!this.options.autoReload) this.log.warn(error.message);
      return this.respondTo(request, target, this.locator.locateBeyond(snapshot, target), page);
    });
  }

  /** Source maps come last: they are large, and no page waits for one. */
  private *compressible(snapshot: Snapshot): Generator<ServedFile, void> {
    for (const maps of [false, true]) {
      for (const { file } of snapshot.routes.values()) {
        if (file.path.endsWith('.map') === maps && this.files.compresses(file)) {
          yield this.files.ofBuild(file, snapshot);
        }
      }
    }
  }

  private unavailable(error: unknown): Reply {
    this.log.warn(`An asset request got 503: ${messageOf(error)}`);
    return UNAVAILABLE;
  }
}
