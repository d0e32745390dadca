// This folder answers a request, and knows no framework. Start here: `AssetServer` asks a source what a URL leads to, and
// then for the reply. `respond/` makes the reply for a file, `encoding/` compresses it, and `write/` sends it.

import { messageOf } from '../messages/errors.js';
import type { AppLog, Log } from '../messages/log.js';
import { cameThroughCdn, type Privacy } from './privacy.js';
import { failure, NOT_FOUND, redirectTo, type Reply, replyToOtherMethod } from './reply.js';
import {
  canBeFile,
  isRead,
  parseTarget,
  pathAskedFor,
  type Request,
  type Target,
  withSingleSlashes,
} from './request.js';
import { notesOf } from './request-notes.js';
import { assetOf, markRequest } from './served-asset.js';
import { type Exchange, isHttpException, type Resolution, type Source, SourceFailedError } from './source.js';

export interface RoutePaths {
  /** The path under which the app gets the requests, such as `/assets`. */
  readonly routePath: string;
  /** The path that browsers ask for. It differs from `routePath` behind a proxy that strips a prefix. */
  readonly publicPath: string;
}

type ResolutionNotes = Record<symbol, { url?: string; resolution: Resolution }>;

const NO_TARGET: Target = { path: '', query: '' };
const NOT_OURS: Resolution = { kind: 'not-ours', target: NO_TARGET };
const MALFORMED: Resolution = { kind: 'malformed', target: NO_TARGET };
const BAD_REQUEST = failure(400);
export const UNAVAILABLE: Reply = failure(503, { 'Retry-After': '1' });

/** Answers the requests of one registration. */
export class AssetServer {
  /** This registration's key in a request's notes. Where paths nest, two registrations may resolve one request. */
  private readonly resolved = Symbol('resolution');
  private hasSeenCdn = false;

  constructor(
    readonly source: Source,
    readonly paths: RoutePaths & { readonly private: Privacy },
    private readonly registration: string | undefined,
    private readonly appLog: AppLog,
    /** For what anyone can cause again and again. It drops repeats. */
    readonly log: Log,
  ) {}

  /** Works out what the URL leads to on the first call, and again only if middleware has changed the URL. */
  resolve(request: Request): Resolution {
    const { url } = request;
    const notes = notesOf<ResolutionNotes>(request);
    const earlier = notes[this.resolved];
    if (earlier && earlier.url === url) return earlier.resolution;

    const target = parseTarget(url ?? '', this.paths.routePath);
    let resolution = NOT_OURS;
    if (target) resolution = target === 'malformed' ? MALFORMED : this.resolveTarget(target, request);
    notes[this.resolved] = { url, resolution };
    return resolution;
  }

  /** Finds out which file the request will get, for `assetOf`. It may wait for a search, and never rejects. */
  async identify(request: Request): Promise<void> {
    if (assetOf(request)) return;
    const resolution = this.resolve(request);
    const file = await this.source.identify(resolution);
    // Accents are composed, as they are in an app's source code, however the disk spells them.
    const name = file ? file.name.normalize() : pathAskedFor(resolution.target);
    markRequest(request, { name, isPage: file?.isPage ?? false, registration: this.registration });
  }

  /** It rejects only with an `HttpException` from the app's own code. */
  async respond(exchange: Exchange): Promise<Reply> {
    const { request } = exchange;
    // An access log may ask for the file once the response has finished.
    await this.identify(request);
    const resolution = this.resolve(request);
    const { kind, target, takesAnyMethod } = resolution;
    if (!takesAnyMethod && !isRead(request)) return replyToOtherMethod(request);
    if (kind === 'malformed') return BAD_REQUEST;
    if (kind === 'file' && !this.hasSeenCdn && cameThroughCdn(request)) this.adviseOnCdn();
    try {
      // Middleware reads the path as it is written, so `/%61dmin` must come back as `/admin` for it to see.
      if (target.isMisspelt && (await leadsToFile(resolution)))
        return redirectTo(this.source.redirectPrefixFor?.(request) ?? this.paths.publicPath, target);
      return (await this.source.respond(exchange, resolution)) ?? NOT_FOUND;
    } catch (error) {
      if (isHttpException(error)) throw error;
      return this.replyToFailure(error);
    }
  }

  /** A doubled slash often comes from joining a base and a path. If the plain spelling is a file, `respond` redirects to it. */
  private resolveTarget(target: Target, request: Request): Resolution {
    const asWritten = this.source.resolve(target, request);
    const plainTarget =
      asWritten.kind === 'miss' || asWritten.kind === 'page' ? withSingleSlashes(target) : undefined;
    if (!plainTarget || !canBeFile(target)) return asWritten;
    const plain = this.source.resolve(plainTarget, request);
    const mayBeFound = asWritten.kind === 'miss' && plain.kind === 'miss' && plain.search !== undefined;
    return plain.kind === 'file' || mayBeFound ? plain : asWritten;
  }

  private adviseOnCdn(): void {
    this.hasSeenCdn = true;
    if (!this.paths.private.isByDefault) return;
    this.log.warn(
      'A request has come through a CDN or a proxy, which may keep none of the files, since replies are private by default. ' +
        'If anyone may have them, set the assets option "private: false". If not, set "private: true". This is logged once.',
    );
  }

  private replyToFailure(error: unknown): Reply {
    if (error instanceof SourceFailedError) {
      this.appLog.error(error.message, (error.cause as Error | undefined)?.stack);
      return failure(500);
    }
    this.log.warn(
      `An asset request got 503: ${messageOf(error)} (If this lasts, check the disk or the archive's store.)`,
    );
    return UNAVAILABLE;
  }
}

async function leadsToFile({ found, page, search }: Resolution): Promise<boolean> {
  // If the search fails, the source meets the same failure and decides what it means.
  return Boolean(found ?? (page?.role === 'own' || (await search?.().catch(() => undefined))));
}
