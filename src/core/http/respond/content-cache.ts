import { type Content, type Cost, COSTS } from '../../files/content.js';
import { SharedTasks } from '../../tasks/concurrency.js';

/** A larger file streams from disk about as fast as from memory, so only compression earns it a place. */
const LARGEST_PLAIN_ENTRY = 8 * 1024 * 1024;
/** Up to this size, holding a file whole costs no more memory than streaming it. */
export const ALWAYS_READ_WHOLE = 256 * 1024;

/** The entries of one cost, by digest. The least recently used comes first. */
interface Shelf {
  readonly entries: Map<string, Buffer>;
  size: number;
}

/**
 * Holds contents in memory, up to a number of bytes. An entry pushes out only entries that cost no more to get again
 * than it does, so that a gallery of photos never evicts a compressed script.
 */
export class ContentCache {
  private readonly shelves: Readonly<Record<Cost, Shelf>> = {
    disk: { entries: new Map(), size: 0 },
    remote: { entries: new Map(), size: 0 },
    compression: { entries: new Map(), size: 0 },
  };
  private readonly loads = new SharedTasks<Content, Buffer>();
  private newest?: Buffer;

  constructor(readonly capacity: number) {}

  get({ digest, cost }: Content): Buffer | undefined {
    const { entries } = this.shelves[cost];
    const bytes = entries.get(digest);
    if (bytes && bytes !== this.newest) {
      entries.delete(digest);
      entries.set(digest, bytes);
      this.newest = bytes;
    }
    return bytes;
  }

  /** Larger contents are streamed, since what the cache cannot keep would be held whole once for each client. */
  largestWhole(cost: Cost): number {
    const room = this.roomFor(cost);
    return Math.max(ALWAYS_READ_WHOLE, cost === 'compression' ? room : Math.min(room, LARGEST_PLAIN_ENTRY));
  }

  readsWhole({ size, cost }: Content): boolean {
    return size <= this.largestWhole(cost);
  }

  /** All the bytes, from memory if they are there. They are kept if there is room. */
  async bytesOf(content: Content): Promise<Buffer> {
    // A load is not shared by digest: of two files with the same bytes, one may be gone and the other not.
    return this.get(content) ?? this.loads.run(content, () => this.load(content));
  }

  keep({ digest, cost }: Content, bytes: Buffer): void {
    const shelf = this.shelves[cost];
    if (this.capacity === 0 || bytes.length > this.roomFor(cost) || shelf.entries.has(digest)) return;
    this.makeRoom(bytes.length);
    shelf.entries.set(digest, bytes);
    shelf.size += bytes.length;
    this.newest = bytes;
  }

  private async load(content: Content): Promise<Buffer> {
    const bytes = await content.read();
    if (this.readsWhole(content)) this.keep(content, bytes);
    return bytes;
  }

  /** The capacity, less what the costlier entries take. */
  private roomFor(cost: Cost): number {
    const costlier = COSTS.slice(COSTS.indexOf(cost) + 1);
    return costlier.reduce((room, other) => room - this.shelves[other].size, this.capacity);
  }

  private makeRoom(wanted: number): void {
    let free = COSTS.reduce((room, cost) => room - this.shelves[cost].size, this.capacity);
    for (const cost of COSTS) {
      const shelf = this.shelves[cost];
      for (const [digest, { length }] of shelf.entries) {
        if (free >= wanted) return;
        shelf.entries.delete(digest);
        shelf.size -= length;
        free += length;
      }
    }
  }
}
