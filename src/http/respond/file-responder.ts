import { randomBytes } from 'node:crypto';
import { compressQuickly, type Encoding, pack, unpack } from '../../files/compression.js';
import { type Content, ContentGoneError } from '../../files/content.js';
import { andThen } from '../../tasks/concurrency.js';
import { acceptedEncodings, accepts, LastResult } from '../encoding/accept-encoding.js';
import type { Deltas } from '../encoding/deltas.js';
import {
  LARGEST_MADE,
  type Made,
  type MadeVariants,
  type Making,
  type Recipe,
} from '../encoding/made-variants.js';
import { failure, needsLength, type Reply, type Request } from '../reply.js';
import {
  type ByteRange,
  evaluatePreconditions,
  listsTag,
  parseRange,
  rangeStillApplies,
} from './conditions.js';
import type { ContentCache } from './content-cache.js';
import { type Measure, Representation, type ServedFile } from './served-file.js';

const NONE: readonly Encoding[] = [];
/** Leaves time to send an archived file as it is, before its request gets a 503. */
const ARCHIVED_TIMEOUT_MS = 2000;

/** Answers a GET or HEAD for a file that was found. It returns no promise when the bytes are in memory. */
export class FileResponder {
  private readonly accepted = new LastResult(acceptedEncodings);
  private readonly instanceId = randomBytes(6).toString('hex');

  constructor(
    private readonly cache: ContentCache,
    private readonly variants: MadeVariants,
    private readonly deltas: Deltas | undefined,
    private readonly isPrivate: boolean,
  ) {}

  respond(request: Request, served: ServedFile, immutable: boolean): Reply | Promise<Reply> {
    const { headers } = request;
    const header = headers['accept-encoding'];
    const { packedAs } = served.traits;
    if (packedAs && !accepts(header, packedAs))
      return this.sendUnpacked(request, served, packedAs, immutable);
    // Ranges count the plain bytes, which every instance has, compressed variants or not.
    if (header === undefined || headers.range !== undefined)
      return this.send(request, served.identity, immutable);
    const accepted = served.traits.hasVariants ? this.accepted.of(header) : NONE;
    if (accepted.length > 0 && served.checkSiblings)
      return served.checkSiblings().then(() => this.respond(request, served, immutable));

    const stored = served.choose(accepted);
    const isHeld = listsTag(headers['if-none-match'] ?? '', stored.etag, 'weak');
    const lacking =
      served.traits.compresses && !isHeld && accepted[0] && !served.has(accepted[0])
        ? accepted[0]
        : undefined;
    const isHuge = served.identity.content.size > LARGEST_MADE;
    if (lacking && isHuge && stored === served.identity && !needsLength(request))
      return this.sendPacking(request, served, lacking, immutable);
    const quick = lacking && !isHuge ? this.quickVariant(served, lacking) : undefined;
    const wantsDelta = immutable && !isHeld && headers['available-dictionary'] !== undefined;
    const delta = wantsDelta ? this.deltas?.of(served, headers, this.isShared(request)) : undefined;
    if (!quick && !delta) return this.sendStored(request, served, stored, immutable);

    const sendSmallest = (
      ordinary: Made | undefined,
      difference: Made | undefined,
    ): Reply | Promise<Reply> => {
      const isSmaller =
        difference && difference.bytes.length < (ordinary?.bytes.length ?? stored.content.size);
      const made = isSmaller ? difference : ordinary;
      return made
        ? this.send(request, made.representation, immutable, made.bytes)
        : this.sendStored(request, served, stored, immutable);
    };
    return andThen(quick, (ordinary) => andThen(delta, (difference) => sendSmallest(ordinary, difference)));
  }

  /** A request waits its turn for it, since a CDN keeps whatever its one request got. */
  private quickVariant(served: ServedFile, encoding: Encoding): Making {
    const { content } = served.identity;
    const needsStore = served.traits.isArchived;
    // What came from the store is kept, should the request take it as it is after all.
    const make = async (): Promise<Buffer> =>
      compressQuickly(
        needsStore ? await this.cache.bytesOf(content) : (this.cache.get(content.digest) ?? content),
        encoding,
      );
    const recipe = (): Recipe => ({ encoding, weight: content.size, needsStore, make });
    return this.variants.get(served, encoding, recipe, needsStore ? ARCHIVED_TIMEOUT_MS : undefined);
  }

  /** The tag goes out before the bytes are known, so it holds for this process only: another's zlib may differ. */
  private sendPacking(
    request: Request,
    { traits, identity }: ServedFile,
    encoding: Encoding,
    immutable: boolean,
  ): Promise<Reply> {
    const digest = `${identity.content.digest}-${encoding}-${this.instanceId}`;
    const packed = new Representation(traits, { digest }, encoding);
    return this.sendStream(request, packed, immutable, () => pack(identity.content, encoding, 'light'));
  }

  private sendUnpacked(
    request: Request,
    { traits, identity }: ServedFile,
    encoding: Encoding,
    immutable: boolean,
  ): Promise<Reply> {
    const plain = new Representation(traits, { digest: `${identity.content.digest}-unpacked` });
    return this.sendStream(request, plain, immutable, () => unpack(identity.content, encoding));
  }

  /** For bytes that are made on their way, whose length is not known. A range gets them all. */
  private async sendStream(
    request: Request,
    chosen: Representation<Measure>,
    immutable: boolean,
    open: () => AsyncGenerator<Buffer, void>,
  ): Promise<Reply> {
    const shared = this.isShared(request);
    const { ok, notModified } = chosen.headers(immutable, shared);
    const { compressible } = chosen;
    const early = evaluatePreconditions(request.headers, chosen, immutable);
    if (early)
      return early === 304 ? { status: 304, headers: notModified, shared, compressible } : failure(412);
    const body = request.method === 'HEAD' ? undefined : await begin(open());
    const headers = needsLength(request) ? { ...ok, 'Cache-Control': 'no-store' } : ok;
    return { status: 200, headers, body, shared, compressible };
  }

  private isShared({ headers }: Request): boolean {
    return !this.isPrivate && headers.authorization === undefined;
  }

  private sendStored(
    request: Request,
    served: ServedFile,
    chosen: Representation,
    immutable: boolean,
  ): Reply | Promise<Reply> {
    const reply = this.send(request, chosen, immutable);
    if (chosen === served.identity || !(reply instanceof Promise)) return reply;
    return reply.catch((error: unknown) => {
      if (error instanceof ContentGoneError) served.drop(chosen);
      return this.send(request, served.identity, immutable);
    });
  }

  private send(
    request: Request,
    chosen: Representation | Made['representation'],
    immutable: boolean,
    made?: Buffer,
  ): Reply | Promise<Reply> {
    const { method, headers } = request;
    const shared = this.isShared(request);
    const { ok, notModified } = chosen.headers(immutable, shared);
    const { content, compressible } = chosen;

    const early = evaluatePreconditions(headers, chosen, immutable);
    if (early === 304) return { status: 304, headers: notModified, body: undefined, shared, compressible };
    if (early === 412) return failure(412);
    if (method === 'HEAD') return { status: 200, headers: ok, body: undefined, shared, compressible };

    const wantsRange = headers.range !== undefined && rangeStillApplies(headers, chosen, immutable);
    const range = wantsRange ? parseRange(headers.range!, content.size) : undefined;
    if (range === 'unsatisfiable') return failure(416, { 'Content-Range': `bytes */${content.size}` });
    const status = range ? 206 : 200;
    const sent = range
      ? {
          ...ok,
          'Content-Length': String(range.end - range.start),
          'Content-Range': `bytes ${range.start}-${range.end - 1}/${content.size}`,
        }
      : ok;

    const held = made ?? this.cache.get(content.digest);
    if (held) return { status, headers: sent, body: slice(held, range), shared, compressible };
    return this.read(content as Content, range).then((body) => ({
      status,
      headers: sent,
      body,
      shared,
      compressible,
    }));
  }

  private async read(content: Content, range: ByteRange | undefined): Promise<Reply['body']> {
    if (this.cache.readsWhole(content)) return slice(await this.cache.load(content), range);
    const { start, end } = range ?? { start: 0, end: content.size };
    return begin(content.chunks(start, end), end - start);
  }
}

async function begin(rest: AsyncGenerator<Buffer, void>, size?: number): Promise<Reply['body']> {
  const { value: first } = await rest.next();
  return first ? { first, rest, size } : undefined;
}

function slice(bytes: Buffer, range: ByteRange | undefined): Buffer {
  return range ? bytes.subarray(range.start, range.end) : bytes;
}
