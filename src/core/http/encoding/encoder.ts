// This folder compresses a file for which the build has no `.br` or `.gz` sibling, and reads what a client accepts.

import { isWorthKeeping } from '../../files/compression.js';
import type { Cost } from '../../files/content.js';
import { within, WorkQueue } from '../../tasks/concurrency.js';
import type { HeaderRecord } from '../reply.js';
import type { Request } from '../request.js';
import { listsTag } from '../respond/conditions.js';
import type { ContentCache } from '../respond/content-cache.js';
import { type ImmutableUrl, Representation, type ServedFile } from '../respond/served-file.js';
import { EncodedContent, type MakeBytes } from './encoded-content.js';

/** How to make one encoding of a file. */
export interface Recipe {
  /** The reply's `Content-Encoding`. There is none where a packed file is unpacked. */
  readonly encoding?: string;
  /** How many bytes it reads. */
  readonly inputSize: number;
  readonly cost: Cost;
  readonly make: MakeBytes;
}

/** An encoding of a file, with its bytes if they are in memory. */
export interface Encoded {
  readonly representation: Representation;
  readonly bytes?: Buffer;
}

/** What a request asks of the encoder. */
export interface EncodingOrder {
  /** Tells the encoding from the file's others, as in `br`. */
  readonly name: string;
  /** Called only if the encoding has to be made. It gives nothing if there is no way to make it. */
  readonly plan: () => Recipe | undefined | Promise<Recipe | undefined>;
  /** How long the request waits, if not for as long as it takes. Work that has begun goes on for the next request. */
  readonly patienceMs?: number;
}

/** An encoding that a feature offers for immutable URLs, beside Brotli and gzip. Deltas are one. */
export interface ExtraEncoding {
  /** The headers that invite clients to ask for the encoding. Nothing if this file does not get it. */
  headersFor(url: ImmutableUrl, size: number): HeaderRecord | undefined;
  /** Nothing if the client cannot take the encoding. `shared` says whether a shared cache may keep the reply. */
  orderFor(request: Request, served: ServedFile, shared: boolean): EncodingOrder | undefined;
  close(): Promise<void>;
}

/** The making of one encoding, which all requests for it share. */
interface Job {
  readonly waiting: Set<Request>;
  readonly result: Promise<Encoded | undefined>;
}

/**
 * Makes an encoding of a file when a request first wants it. Its bytes go into the cache. Its hash and size stay with
 * the file, so that a `HEAD` or a 304 never makes it again.
 */
export class Encoder {
  private readonly jobs = new Map<string, Job>();
  /** Few at once, which leaves the app a part of Node's thread pool. */
  private readonly fromDisk = new WorkQueue(2);
  /** These mostly wait for a remote store, and must not hold up the files of the running build. */
  private readonly fromRemote = new WorkQueue(12);
  private isClosed = false;

  constructor(private readonly cache: ContentCache) {}

  get jobCount(): number {
    return this.jobs.size;
  }

  /** Gives nothing if the encoding is hardly smaller than the file, or if the client has gone. Rejects if it fails or is late. */
  async encode(request: Request, served: ServedFile, order: EncodingOrder): Promise<Encoded | undefined> {
    const known = served.encoded.get(order.name);
    if (known === 'no-gain') return undefined;
    if (known) {
      const bytes = this.cache.get(known.content);
      // What is too large for the cache is made again on its way to the client.
      if (bytes || !needsBody(request, known) || !this.cache.readsWhole(known.content))
        return { representation: known, bytes };
    }
    const { waiting, result } = this.jobFor(served, order);
    waiting.add(request);
    try {
      return await (order.patienceMs ? within(order.patienceMs, result, 'Compressing') : result);
    } finally {
      waiting.delete(request);
    }
  }

  /** Drops the work that has not begun. */
  close(): void {
    this.isClosed = true;
  }

  private jobFor(served: ServedFile, order: EncodingOrder): Job {
    const key = served.id + order.name;
    let job = this.jobs.get(key);
    if (!job) {
      const waiting = new Set<Request>();
      job = { waiting, result: this.runInTurn(served, order, waiting).finally(() => this.jobs.delete(key)) };
      this.jobs.set(key, job);
    }
    return job;
  }

  private async runInTurn(
    served: ServedFile,
    { name, plan }: EncodingOrder,
    waiting: ReadonlySet<Request>,
  ): Promise<Encoded | undefined> {
    const recipe = await plan();
    if (!recipe) return undefined;
    const queue = recipe.cost === 'remote' ? this.fromRemote : this.fromDisk;
    return queue.run(recipe.inputSize, async () => {
      const isWanted = !this.isClosed && [...waiting].some(({ socket }) => !socket?.destroyed);
      return isWanted ? this.make(served, name, recipe) : undefined;
    });
  }

  private async make(served: ServedFile, name: string, recipe: Recipe): Promise<Encoded | undefined> {
    const { make, cost, encoding } = recipe;
    const { content, bytes } = await EncodedContent.measure(make, cost, this.cache.largestWhole(cost));
    if (encoding !== undefined && !isWorthKeeping(content.size, served.identity.content.size)) {
      served.encoded.set(name, 'no-gain');
      return undefined;
    }
    // The ETag is the hash of the encoded bytes, which another version of zlib may make differently.
    const representation = new Representation(served.traits, content, encoding);
    served.encoded.set(name, representation);
    if (bytes) this.cache.keep(content, bytes);
    return { representation, bytes };
  }
}

function needsBody({ method, headers }: Request, { etag }: Representation): boolean {
  const heldTags = headers['if-none-match'];
  return method !== 'HEAD' && (heldTags === undefined || !listsTag(heldTags, etag, 'weak'));
}
