import type { ServerResponse } from 'node:http';
import type { HeaderSource, Reply } from './reply.js';
import type { Request, Target } from './request.js';
import type { ServedFile } from './respond/served-file.js';
import type { ServedAsset } from './served-asset.js';

/**
 * Where the answers to requests come from. The running build is a source, and so is Vite. A feature adds to a source by
 * wrapping it in another: the archive adds the files of other builds, and a site adds pages for other URLs.
 */
export interface Source {
  /** Says what a URL leads to. It must be quick and never throw, since it also runs for the app's own requests. */
  resolve(target: Target, request: Request): Resolution;
  /** Gives nothing if the source has no answer, and `ALREADY_SENT` if it has written the response itself. */
  respond(exchange: Exchange, resolution: Resolution): Promise<Reply | undefined>;
  /** The one file that `respond` will send, if there is one. Guards decide by it, so the two must never disagree. */
  identify(resolution: Resolution): Promise<FileIdentity | undefined>;
  /** The paths by which an app may know the file that is sent, such as `app.js` for `app.1f2e3d4c.js`. */
  namesOf(resolution: Resolution): Promise<string[]>;
  /** What a redirect's URL starts with, where that is not `publicPath`. */
  redirectPrefixFor?(request: Request): string | undefined;
}

/** A source that lets the one around it send a file in another way, as a site does with its pages. */
export interface FileSource extends Source {
  /** Calls `use` with the file, and again with a copy if its bytes turn out to be gone. Nothing if there is no file. */
  useFile<Result>(
    exchange: Exchange,
    resolution: Resolution,
    use: UseFile<Result>,
  ): Promise<Result | undefined>;
}

export type FileIdentity = Pick<ServedAsset, 'name' | 'isPage'>;

export type UseFile<Result> = (file: ServedFile, immutable: boolean) => Promise<Result>;

/** What a URL leads to. It is worked out once for each request, and the router, middleware and `respond` all read it. */
export interface Resolution {
  /**
   * - `file`: the source has this path, though perhaps in another version than the query names.
   * - `page`: there is no such file, but a page or a redirect answers for the path.
   * - `miss`: nothing is known at this path, unless `search` finds it.
   * - `excluded`: a miss under a path that the app has kept for its own routes.
   * - `not-ours`: only the app may answer.
   * - `malformed`: the URL has a broken escape.
   */
  readonly kind: 'file' | 'page' | 'miss' | 'excluded' | 'not-ours' | 'malformed';
  readonly target: Target;
  readonly found?: FoundFile;
  /** Looks in slower places, such as the archive. What it finds goes before `found` and `page`. Each call gives the same result. */
  readonly search?: () => Promise<FoundFile | undefined>;
  /** The page that is sent if the source has no other answer. */
  readonly page?: PageMatch;
  /** Set where the source also takes a POST or any other method at this URL. */
  readonly takesAnyMethod?: boolean;
  /** Set where the request asks for an HTML file as a module, so that no page may answer it. */
  readonly isNeverPage?: boolean;
}

export interface FoundFile {
  /** Whether the URL that was asked for always returns these bytes. */
  readonly immutable: boolean;
  /** The file's path under the root. A compressed sibling has the name of its plain file. */
  name(): string;
  /** It may throw, since it calls the app's `headers` function the first time. */
  open(): ServedFile;
}

export interface PageMatch {
  /** `own` is the path's own page, as `about.html` is for `/about`. The other two depend on what the client accepts. */
  readonly role: 'own' | 'fallback' | 'not-found';
  readonly path: string;
  /** Whether it is sent for a path in another folder, from which its relative URLs lead elsewhere. */
  readonly isMoved?: boolean;
  /** How many folders deep the path lies for which it is sent. Unset for a path outside the site. */
  readonly depth?: number;
}

/** One request and its response. */
export interface Exchange {
  readonly request: Request;
  /** The two as the app's own code gets them from `@Req()` and `@Res()`. */
  readonly appRequest?: unknown;
  readonly appResponse?: HeaderSource;
  /** Hands Node's response to a source that will write to it directly. */
  readonly takeOver?: () => ServerResponse;
}

/** A failure in code that the app supplied. It gets a 500, where a failure that may pass by itself gets a 503. */
export class SourceFailedError extends Error {}

/** Whether the app's code threw to choose its answer, as with Nest's `HttpException`. The app's filters get such an error. */
export function isHttpException(error: unknown): boolean {
  const { getStatus, getResponse } = (error ?? {}) as Record<string, unknown>;
  return typeof getStatus === 'function' && typeof getResponse === 'function';
}
