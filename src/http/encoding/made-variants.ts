import { sha256 } from '../../files/build-file.js';
import { isWorthKeeping } from '../../files/compression.js';
import type { Content } from '../../files/content.js';
import { Semaphore, within } from '../../tasks/concurrency.js';
import type { ContentCache } from '../respond/content-cache.js';
import { Representation, type ServedFile } from '../respond/served-file.js';

/** An encoding of a file, with its bytes at hand. */
export interface Made {
  readonly representation: Representation<Pick<Content, 'digest' | 'size'>>;
  readonly bytes: Buffer;
}

export type Making = Made | undefined | Promise<Made | undefined>;

export interface Recipe {
  readonly encoding: string;
  /** How much it reads, in bytes. */
  readonly weight: number;
  /** Whether it may have to wait for the archive's store. */
  readonly needsStore: boolean;
  make(): Promise<Buffer>;
}

export const LARGEST_MADE = 32 * 1024 * 1024;
const MOST_REMEMBERED = 10_000;
const LARGE = 1024 * 1024;

/** The encodings that are made when a request first wants them. Each is made once, and its bytes live in the cache. */
export class MadeVariants {
  /** Oldest first. */
  private readonly known = new Map<string, Made['representation']>();
  private readonly making = new Map<string, Promise<Made | undefined>>();
  /**
   * These bound the bytes in hand, and leave the app a core and a part of the thread pool. No small file waits
   * behind a large one, and no file of the running build behind the store.
   */
  private readonly lanes = {
    disk: { small: new Semaphore(2), large: new Semaphore(1) },
    store: { small: new Semaphore(12), large: new Semaphore(2) },
  };
  private isClosed = false;

  constructor(private readonly cache: ContentCache) {}

  get waiting(): number {
    return this.making.size;
  }

  /** Never rejects. After `timeoutMs` it gives nothing, and the work goes on for the next request. */
  get(
    served: ServedFile,
    name: string,
    recipe: () => Recipe | undefined | Promise<Recipe | undefined>,
    timeoutMs?: number,
  ): Making {
    const key = served.id + name;
    const representation = this.known.get(key);
    if (representation) {
      if (!isWorthKeeping(representation.content.size, served.identity.content.size)) return undefined;
      const bytes = this.cache.get(representation.content.digest);
      if (bytes) return { representation, bytes };
    }
    let making = this.making.get(key);
    if (!making) {
      const plan = recipe();
      if (!plan) return undefined;
      making = this.make(served, key, plan)
        .catch(() => undefined)
        .finally(() => this.making.delete(key));
      this.making.set(key, making);
    }
    return timeoutMs === undefined ? making : within(timeoutMs, making, 'Compressing').catch(() => undefined);
  }

  /** Drops the work that has not begun. */
  close(): void {
    this.isClosed = true;
  }

  private async make(
    served: ServedFile,
    key: string,
    plan: Recipe | Promise<Recipe | undefined>,
  ): Promise<Made | undefined> {
    const recipe = await plan;
    if (!recipe) return undefined;
    const lane = this.lanes[recipe.needsStore ? 'store' : 'disk'][recipe.weight > LARGE ? 'large' : 'small'];
    const made = await lane.run(async () => (this.isClosed ? undefined : recipe.make()));
    if (!made) return undefined;
    // It may be a slice of a larger buffer, which the cache would keep alive uncounted.
    const bytes =
      made.length === made.buffer.byteLength ? made : Buffer.allocUnsafeSlow(made.length).fill(made);
    // The tag is that of the encoded bytes, which another version of zlib may make differently.
    const representation = new Representation(
      served.traits,
      { digest: sha256(bytes), size: bytes.length },
      recipe.encoding,
    );
    if (this.known.size >= MOST_REMEMBERED) this.known.delete(this.known.keys().next().value!);
    this.known.set(key, representation);
    if (!isWorthKeeping(bytes.length, served.identity.content.size)) return undefined;
    this.cache.keep(representation.content.digest, bytes);
    return { representation, bytes };
  }
}
