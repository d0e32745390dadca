// This folder makes the reply for a file that has been found: its headers, a 304 or a range, and its bytes from the cache
// or the disk.

import { type Encoding, SMALLEST_WORTH_TRYING } from '../../files/compression.js';
import { ContentGoneError } from '../../files/content.js';
import { acceptedEncodings, accepts, LastResult } from '../encoding/accept-encoding.js';
import { compressionOf, unpackingOf } from '../encoding/compression-orders.js';
import type { Encoded, Encoder, EncodingOrder, ExtraEncoding } from '../encoding/encoder.js';
import type { Privacy } from '../privacy.js';
import { failure, type Reply } from '../reply.js';
import type { Request } from '../request.js';
import {
  type ByteRange,
  evaluatePreconditions,
  listsTag,
  parseRange,
  rangeStillApplies,
} from './conditions.js';
import type { ContentCache } from './content-cache.js';
import type { Representation, ServedFile } from './served-file.js';

/** Larger pictures, tracks and videos are many, and would only push each other out of the cache. */
const LARGEST_CACHED_MEDIA = 1024 * 1024;

/** Answers a GET or HEAD for a file that was found. */
export class FileResponder {
  private readonly accepted = new LastResult(acceptedEncodings);

  constructor(
    private readonly cache: ContentCache,
    private readonly encoder: Encoder,
    private readonly privacy: Privacy,
    private readonly extraEncoding?: ExtraEncoding,
  ) {}

  async respond(request: Request, served: ServedFile, immutable: boolean): Promise<Reply> {
    const { identity, traits } = served;
    if (traits.packedAs && !accepts(request.headers['accept-encoding'], traits.packedAs)) {
      const order = unpackingOf(identity.content, traits.packedAs);
      const unpacked = await this.encoder.encode(request, served, order);
      // There is none only if the client has gone, or the app is closing.
      return unpacked ? this.send(request, served, unpacked, immutable) : failure(503);
    }
    const mayBeEncoded = traits.hasVariants || traits.immutableHeaders || request.compressForApp;
    const compressed = mayBeEncoded ? await this.chooseEncoding(request, served, immutable) : undefined;
    try {
      if (compressed) return await this.send(request, served, compressed, immutable);
    } catch (error) {
      // The plain file may be there although its sibling is not.
      if (error instanceof ContentGoneError) served.drop(compressed!.representation);
    }
    return this.send(request, served, { representation: identity }, immutable);
  }

  /** The smallest encoding that the client accepts, or nothing for the file as it is. */
  private async chooseEncoding(
    request: Request,
    served: ServedFile,
    immutable: boolean,
  ): Promise<Encoded | undefined> {
    const { headers } = request;
    const header = headers['accept-encoding'];
    // Ranges count the plain bytes, which every instance has, compressed variants or not.
    if (header === undefined || headers.range !== undefined) return undefined;
    const accepted = this.accepted.of(header);
    if (accepted.length > 0 && served.checkSiblings) await served.checkSiblings();

    const stored = served.choose(accepted);
    let smallest: Encoded | undefined = stored === served.identity ? undefined : { representation: stored };
    const heldTags = headers['if-none-match'];
    if (heldTags !== undefined && listsTag(heldTags, stored.etag, 'weak')) return smallest;

    const orders: EncodingOrder[] = [];
    const [preferred] = accepted;
    if (preferred && mustCompress(request, served, preferred))
      orders.push(compressionOf(served.identity.content, preferred, this.cache));
    const extra = immutable && this.extraEncoding?.orderFor(request, served, this.isShared(request, served));
    if (extra) orders.push(extra);

    // An encoding that fails or is late costs the client only a larger reply.
    const attempts = orders.map((order) => this.encoder.encode(request, served, order));
    for (const attempt of await Promise.allSettled(attempts)) {
      const encoded = attempt.status === 'fulfilled' ? attempt.value : undefined;
      if (encoded && (!smallest || sizeOf(encoded) < sizeOf(smallest))) smallest = encoded;
    }
    return smallest;
  }

  private isShared({ headers }: Request, { traits }: ServedFile): boolean {
    const isPrivate = traits.isPage ? this.privacy.pages : this.privacy.files;
    return !isPrivate && headers.authorization === undefined;
  }

  private async send(
    request: Request,
    served: ServedFile,
    { representation: chosen, bytes }: Encoded,
    immutable: boolean,
  ): Promise<Reply> {
    const { method, headers } = request;
    const shared = this.isShared(request, served);
    const { ok, notModified, publicOnly } = chosen.headers(immutable, shared);
    const { content, compressible } = chosen;

    const early = evaluatePreconditions(headers, chosen, immutable);
    if (early === 304)
      return { status: 304, headers: notModified, body: undefined, shared, publicOnly, compressible };
    if (early === 412) return failure(412);
    if (method === 'HEAD')
      return { status: 200, headers: ok, body: undefined, shared, publicOnly, compressible };

    const wantsRange =
      headers.range !== undefined &&
      chosen === served.identity &&
      rangeStillApplies(headers, chosen, immutable);
    const range = wantsRange ? parseRange(headers.range!, content.size) : undefined;
    if (range === 'unsatisfiable') return failure(416, { 'Content-Range': `bytes */${content.size}` });

    const held = bytes ?? this.cache.get(content);
    if (!range)
      return {
        status: 200,
        headers: ok,
        body: held ?? (await this.read(chosen)),
        shared,
        publicOnly,
        compressible,
      };
    const body = held ? slice(held, range) : await this.read(chosen, range);
    const partial = {
      ...ok,
      'Content-Length': String(range.end - range.start),
      'Content-Range': `bytes ${range.start}-${range.end - 1}/${content.size}`,
    };
    return { status: 206, headers: partial, body, shared, publicOnly, compressible };
  }

  private async read(chosen: Representation, range?: ByteRange): Promise<Reply['body']> {
    const { content } = chosen;
    if (this.loadsWhole(chosen, range)) return slice(await this.cache.bytesOf(content), range);
    const { start, end } = range ?? { start: 0, end: content.size };
    const rest = content.chunks(start, end);
    const { value: first } = await rest.next();
    if (!first) return undefined;
    if (first.length < end - start) return { first, rest, size: end - start };
    await rest.return();
    return first;
  }

  private loadsWhole({ content, compressible, encoding }: Representation, range?: ByteRange): boolean {
    // Only the disk gives a part of a file cheaply.
    if (content.cost !== 'disk') return this.cache.readsWhole(content);
    const isLargeMedia = !compressible && !encoding && content.size > LARGEST_CACHED_MEDIA;
    return !range && !isLargeMedia && this.cache.hasRoomToLoad(content);
  }
}

/** Whether we are to make an encoding, because the build has no sibling for it. */
function mustCompress(request: Request, served: ServedFile, encoding: Encoding): boolean {
  const { traits, identity } = served;
  const standsInForMiddleware =
    request.compressForApp === true &&
    identity.compressible &&
    identity.content.size >= SMALLEST_WORTH_TRYING;
  return (traits.compresses || standsInForMiddleware) && !served.has(encoding);
}

function sizeOf({ representation }: Encoded): number {
  return representation.content.size;
}

function slice(bytes: Buffer, range: ByteRange | undefined): Buffer {
  return range ? bytes.subarray(range.start, range.end) : bytes;
}
