import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { OtherBuilds } from '../../features/archive/other-builds.js';
import type { Catalog } from '../build/catalog.js';
import { ContentGoneError } from '../files/content.js';
import type { PageMarkup } from '../../features/site/page-parts.js';
import { messageOf } from '../messages/errors.js';
import { type AppLog, type Log, withoutRepeats } from '../messages/log.js';
import { andThen, within } from '../tasks/concurrency.js';
import { deltaEncodings, Deltas } from '../../features/deltas/deltas.js';
import { Encoder } from './encoding/encoder.js';
import {
  type ComposedPage,
  type Exchange,
  noPageError,
  PageComposer,
  type SitePolicy,
} from '../../features/site/page-composer.js';
import { PageEncoder } from '../../features/site/page-encoder.js';
import { PageResponder } from '../../features/site/page-responder.js';
import { asksForPage } from '../../features/site/page-table.js';
import { waitingPage } from '../../features/site/waiting-page.js';
import {
  type Answer,
  failure,
  isRead,
  redirect,
  type Reply,
  replyToOtherMethod,
  type Request,
} from './reply.js';
import { ARCHIVE_TIMEOUT_MS, BuildResolver, type BuildResolverOptions } from './resolve/build-resolver.js';
import type { FoundFile, Resolution } from './resolve/resolver.js';
import { ContentCache } from './respond/content-cache.js';
import { customHeadersOf } from './respond/custom-headers.js';
import { FileResponder } from './respond/file-responder.js';
import { type FilePolicy, ServedFileRegistry } from './respond/served-file-factory.js';
import type { ServedFile } from './respond/served-file.js';
import { writeBareReply } from './write/write-reply.js';

export interface ServerOptions extends FilePolicy, BuildResolverOptions {
  readonly cacheSize: number;
  readonly private: boolean;
  readonly archive?: { readonly deltas: boolean };
  readonly site?: SitePolicy;
}

const NO_EXCHANGE: Exchange = { request: undefined };
const MALFORMED = failure(400);
const NOT_FOUND = failure(404);
const UNAVAILABLE = failure(503, { 'Retry-After': '1' });

/** Turns resolved requests into replies from a build. It never throws, and its promises never reject. */
export class AssetServer {
  readonly log: Log;
  readonly resolver: BuildResolver;
  private readonly registry: ServedFileRegistry;
  private readonly files: FileResponder;
  private readonly pages?: PageResponder;
  private readonly deltas?: Deltas;
  private readonly encoder: Encoder;

  constructor(
    private readonly catalog: Catalog,
    archive: OtherBuilds | undefined,
    private readonly options: ServerOptions,
    log: AppLog,
  ) {
    this.log = withoutRepeats(log);
    const cache = new ContentCache(options.cacheSize);
    const encoder = (this.encoder = new Encoder(cache));
    const encodings = options.archive?.deltas ? deltaEncodings(log) : [];
    if (archive && encodings.length > 0) this.deltas = new Deltas(encodings, archive, encoder, cache);
    this.resolver = new BuildResolver(catalog, archive, options, this.log);
    this.registry = new ServedFileRegistry(options, this.deltas !== undefined, this.log);
    this.files = new FileResponder(cache, encoder, this.deltas, options.private);
    if (options.site) {
      const composer = new PageComposer(options.site, this.resolver.publicPath, log);
      this.pages = new PageResponder(
        composer,
        new PageEncoder(options.compress),
        this.files,
        this.registry,
        cache,
      );
    }

    // A function that gives a bad header should stop startup, not fail a request.
    if (typeof options.headers === 'function')
      for (const path of catalog.current().files.keys()) customHeadersOf(options.headers, path);
  }

  respond(request: Request, resolution: Resolution, exchange: Exchange): Answer {
    if (!isRead(request)) return replyToOtherMethod(request);
    try {
      const answer = this.respondFromAnyBuild(request, resolution, exchange);
      return answer instanceof Promise ? answer.catch((error: unknown) => this.unavailable(error)) : answer;
    } catch (error) {
      return this.unavailable(error);
    }
  }

  /** For one of the app's own routes, whose exception filters get any failure. */
  renderPage(
    url: string | undefined,
    markup: PageMarkup,
    { request, response }: Exchange,
  ): ComposedPage | Promise<ComposedPage> {
    const match = this.resolver.pageForRoute(url);
    const found = match && this.resolver.findPage(match);
    if (!match || !found) throw noPageError(url);
    const served = this.servedFileOf(found);
    const order = { request, response, match, markup, custom: served.traits.customHeaders };
    return andThen(this.pages!.read(served), (page) => this.pages!.composer.compose(page, order));
  }

  /** For `bypassFramework`: answers hits ahead of whatever listens on `server`, which gets all other requests. */
  answerAheadOf(server: Server): void {
    const listeners = server.listeners('request') as RequestListener[];
    server.removeAllListeners('request');
    server.on('request', (request: IncomingMessage, response: ServerResponse) => {
      const resolution = this.resolver.resolve(request);
      const { kind, page } = resolution;
      // A site's other requests may be the app's own, which must not wait for the store.
      const mayBeHit =
        isRead(request) && !page && (kind === 'file' || (kind === 'miss' && !this.options.site));
      void andThen(mayBeHit ? this.respond(request, resolution, NO_EXCHANGE) : NOT_FOUND, (reply) => {
        if (reply !== NOT_FOUND && reply !== UNAVAILABLE) writeBareReply(request, response, reply, this.log);
        else for (const listener of listeners) listener.call(server, request, response);
      });
    });
  }

  async close(): Promise<void> {
    this.encoder.close();
    await this.deltas?.close();
  }

  private respondFromAnyBuild(request: Request, resolution: Resolution, exchange: Exchange): Answer {
    const search = resolution.searchOtherBuilds?.();
    if (!search) return this.reply(request, resolution, exchange);
    const { target, kind } = resolution;
    const replyWith = (found: FoundFile | undefined): Answer => {
      if (!found) return this.reply(request, resolution, exchange);
      const page = this.resolver.asPage(target);
      return this.reply(request, { kind: 'file', target, found, page }, exchange);
    };
    // A deep link may look like a hashed name, and must load while the store is down.
    const isDeepLink =
      kind !== 'file' && this.options.site && asksForPage(request.headers.accept, target.path);
    return andThen(
      search instanceof Promise && isDeepLink ? search.catch(() => undefined) : search,
      replyWith,
    );
  }

  private reply(request: Request, resolution: Resolution, exchange: Exchange): Answer {
    const { kind, target, found, page, redirectTo, awaited } = resolution;
    if (awaited) return waitingPage(awaited);
    if (redirectTo !== undefined) return redirect(this.resolver.locationOf(redirectTo, target));
    if (!found) return kind === 'malformed' ? MALFORMED : NOT_FOUND;
    // Middleware reads the path as it is written, so it gets to see the plain spelling.
    if (target.hasNeedlessEscape && (!page || page.role === 'own'))
      return redirect(this.resolver.locationOf(target.path, target));

    const { snapshot } = found;
    const served = this.servedFileOf(found);
    const reply = page
      ? this.pages!.respond(request, served, page, exchange)
      : this.files.respond(request, served, found.immutable);
    if (!(reply instanceof Promise)) return reply;
    if (!snapshot) return within(ARCHIVE_TIMEOUT_MS, reply, 'The archive');

    return reply.catch(async (error: unknown) => {
      if (!(error instanceof ContentGoneError)) throw error;
      if (!this.options.autoReload) this.log.warn(error.message);
      const gone = page ? { path: page.path, query: '' } : target;
      const copy = Promise.resolve(this.resolver.searchBeyond(snapshot, gone));
      return this.reply(
        request,
        { ...resolution, found: await within(ARCHIVE_TIMEOUT_MS, copy, 'The archive') },
        exchange,
      );
    });
  }

  private servedFileOf({ file, snapshot }: FoundFile): ServedFile {
    return snapshot
      ? this.registry.ofBuild(file, snapshot)
      : this.registry.ofArchive(file, this.catalog.current());
  }

  private unavailable(error: unknown): Reply {
    this.log.warn(`An asset request got 503: ${messageOf(error)}`);
    return UNAVAILABLE;
  }
}
