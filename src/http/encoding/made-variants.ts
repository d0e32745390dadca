import { sha256 } from '../../files/build-file.js';
import { isWorthKeeping } from '../../files/compression.js';
import type { Content } from '../../files/content.js';
import { Semaphore, within } from '../../tasks/concurrency.js';
import type { ContentCache } from '../respond/content-cache.js';
import { Representation } from '../respond/served-file.js';
import type { ServedFile } from '../respond/served-file.js';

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
  make(): Promise<Buffer>;
}

export const LARGEST_MADE = 32 * 1024 * 1024;
const TIMEOUT_MS = 900;
const MOST_REMEMBERED = 10_000;
const MOST_WAITING = 512;
const LARGE = 1024 * 1024;

/** The encodings that are made while a request waits. Each is made once, and its bytes live in the cache. */
export class MadeVariants {
  /** Oldest first. */
  private readonly known = new Map<string, Made['representation']>();
  private readonly making = new Map<string, Promise<Made | undefined>>();
  /** These bound the bytes that are in hand at once. */
  private readonly lanes = { small: new Semaphore(12), large: new Semaphore(2) };

  constructor(private readonly cache: ContentCache) {}

  /** Never rejects, and gives up after under a second. The work then goes on, for the next request. */
  get(
    served: ServedFile,
    name: string,
    recipe: () => Recipe | undefined | Promise<Recipe | undefined>,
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
      const plan = this.making.size < MOST_WAITING ? recipe() : undefined;
      if (!plan) return undefined;
      making = this.make(served, key, plan)
        .catch(() => undefined)
        .finally(() => this.making.delete(key));
      this.making.set(key, making);
    }
    return within(TIMEOUT_MS, making, 'Compressing').catch(() => undefined);
  }

  private async make(
    served: ServedFile,
    key: string,
    plan: Recipe | Promise<Recipe | undefined>,
  ): Promise<Made | undefined> {
    const recipe = await plan;
    if (!recipe) return undefined;
    const made = await this.lanes[recipe.weight > LARGE ? 'large' : 'small'].run(() => recipe.make());
    // It may be a slice of a larger buffer, which the cache would keep alive uncounted.
    const bytes = Buffer.allocUnsafeSlow(made.length).fill(made);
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
