import { sha256 } from '../../files/build-file.js';
import { messageOf } from '../../messages/errors.js';
import type { AppLog } from '../../messages/log.js';
import { andThen } from '../../tasks/concurrency.js';
import { listsTag } from '../respond/conditions.js';
import type { ContentCache } from '../respond/content-cache.js';
import { mergeVary } from '../respond/custom-headers.js';
import { failure, type HeaderRecord, type Reply, type Request } from '../reply.js';
import { etagOf } from '../respond/served-file.js';
import type { PageMatch } from './page-table.js';
import type { FileResponder } from '../respond/file-responder.js';
import type { ServedFile } from '../respond/served-file.js';

export interface SitePolicy {
  readonly exclude: readonly (string | RegExp)[];
  readonly transform?: (html: string, request: unknown) => unknown;
}

const TRANSFORM_FAILED = failure(500);
const VALIDATORS = ['ETag', 'Last-Modified', 'Accept-Ranges'];

/** Answers with one of a site's pages. */
export class PageResponder {
  private readonly varying = new WeakMap<HeaderRecord, HeaderRecord>();

  constructor(
    private readonly files: FileResponder,
    private readonly cache: ContentCache,
    private readonly transform: SitePolicy['transform'],
    private readonly log: AppLog,
  ) {}

  /** `appRequest` is the request as the app's own code knows it. */
  respond(
    request: Request,
    page: ServedFile,
    { role }: PageMatch,
    appRequest: unknown,
  ): Reply | Promise<Reply> {
    // Conditions and ranges apply only to a success.
    const asked: Request =
      role === 'not-found'
        ? { method: request.method, headers: { 'accept-encoding': request.headers['accept-encoding'] } }
        : request;
    const answer = this.transform
      ? this.transformed(asked, page, appRequest)
      : this.files.respond(asked, page, false);
    if (role === 'own') return answer;
    return andThen(answer, (reply) => {
      if (reply.status >= 400) return reply;
      if (role === 'fallback') return { ...reply, headers: this.varyByAccept(reply.headers) };
      const headers = { ...without(reply.headers, VALIDATORS), 'Cache-Control': 'no-store' };
      return { ...reply, status: 404, headers, shared: false };
    });
  }

  private varyByAccept(headers: HeaderRecord): HeaderRecord {
    let varying = this.varying.get(headers);
    if (!varying)
      this.varying.set(headers, (varying = { ...headers, Vary: mergeVary(headers.Vary, 'Accept') }));
    return varying;
  }

  private async transformed(request: Request, page: ServedFile, appRequest: unknown): Promise<Reply> {
    const source = await this.cache.bytesOf(page.identity.content);
    const html = source.toString();
    const body = await transformPage(this.transform!, { html, path: page.traits.path }, appRequest, this.log);
    if (!body) return TRANSFORM_FAILED;
    const { ok, notModified } = page.identity.headers(false, false);
    const ETag = etagOf(sha256(body));
    if (listsTag(request.headers['if-none-match'] ?? '', ETag, 'weak'))
      return { status: 304, headers: { ...notModified, ETag }, compressible: true };
    const headers = { ...without(ok, VALIDATORS), ETag, 'Content-Length': String(body.length) };
    return { status: 200, headers, body, compressible: true };
  }
}

/** Gives nothing, and logs why, if the user's function fails. */
export async function transformPage(
  transform: NonNullable<SitePolicy['transform']>,
  page: { readonly html: string; readonly path: string },
  appRequest: unknown,
  log: AppLog,
): Promise<Buffer | undefined> {
  try {
    const html = await transform(page.html, appRequest);
    if (typeof html !== 'string') throw new TypeError(`it gave ${typeof html}, and must give the HTML`);
    return Buffer.from(html);
  } catch (error) {
    const { stack } = (error ?? {}) as Partial<Error>;
    log.error(`The option "site.transform" failed for ${page.path}: ${messageOf(error)}`, stack);
    return undefined;
  }
}

function without(headers: HeaderRecord, names: readonly string[]): HeaderRecord {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !names.includes(name)));
}
