import { type Content, type Cost, COSTS } from '../../files/content.js';
import { SMALL_FILE_BYTES } from '../../files/file-reader.js';
import { SharedTasks } from '../../tasks/concurrency.js';

/** A larger file streams from disk about as fast as from memory, so only compression earns it a place. */
const LARGEST_PLAIN_ENTRY = 8 * 1024 * 1024;
/** No large file is loaded for a reply while the loose bytes exceed this share of the capacity. */
const LOOSE_SHARE = 1 / 4;

interface Entry {
  readonly bytes: Buffer;
  /** Whether it was asked for since it took its place in the line. */
  wasUsed: boolean;
}

/** The entries of one cost, by digest, in the order in which they are to be dropped. */
interface Shelf {
  readonly entries: Map<string, Entry>;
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
  /** The bytes of large contents outside the shelves: those being loaded, and dropped ones that a reply may still hold. */
  private looseBytes = 0;
  private readonly dropped = new FinalizationRegistry<number>((size) => (this.looseBytes -= size));

  constructor(readonly capacity: number) {}

  get({ digest, cost }: Content): Buffer | undefined {
    const entry = this.shelves[cost].entries.get(digest);
    // Moving the entry on each use would leave holes in the map, which slow its look-up until the map is rebuilt.
    if (entry) entry.wasUsed = true;
    return entry?.bytes;
  }

  /** Larger contents are streamed, since what the cache cannot keep would be held whole once for each client. */
  largestWhole(cost: Cost): number {
    const room = this.roomFor(cost);
    return Math.max(SMALL_FILE_BYTES, cost === 'compression' ? room : Math.min(room, LARGEST_PLAIN_ENTRY));
  }

  readsWhole({ size, cost }: Content): boolean {
    return size <= this.largestWhole(cost);
  }

  /** Whether to load a file for a reply. Slow clients hold what the cache has dropped, so it may have to be streamed. */
  hasRoomToLoad(content: Content): boolean {
    if (content.size <= SMALL_FILE_BYTES || this.loads.has(content)) return true;
    return this.readsWhole(content) && this.looseBytes < this.capacity * LOOSE_SHARE;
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
    shelf.entries.set(digest, { bytes, wasUsed: false });
    shelf.size += bytes.length;
  }

  private async load(content: Content): Promise<Buffer> {
    const loose = content.size > SMALL_FILE_BYTES ? content.size : 0;
    this.looseBytes += loose;
    try {
      const bytes = await content.read();
      if (this.readsWhole(content)) this.keep(content, bytes);
      return bytes;
    } finally {
      this.looseBytes -= loose;
    }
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
      for (const [digest, { bytes, wasUsed }] of shelf.entries) {
        if (free >= wanted) return;
        shelf.entries.delete(digest);
        if (wasUsed) {
          shelf.entries.set(digest, { bytes, wasUsed: false });
        } else {
          shelf.size -= bytes.length;
          free += bytes.length;
          this.countUntilFreed(bytes);
        }
      }
    }
  }

  /** A reply passes through the app's hooks and Node's queues, so only the collector knows when its bytes are free. */
  private countUntilFreed({ buffer, length }: Buffer): void {
    if (length <= SMALL_FILE_BYTES) return;
    this.looseBytes += length;
    this.dropped.register(buffer, length);
  }
}
