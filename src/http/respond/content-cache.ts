import type { Content } from '../../files/content.js';
import { SharedTasks } from '../../tasks/concurrency.js';

const LARGEST_ENTRY = 8 * 1024 * 1024;
/** Up to this size, reading a file whole costs no more than streaming it. */
const ALWAYS_READ_WHOLE = 256 * 1024;

/** Holds the most recently used contents, up to a number of bytes. */
export class ContentCache {
  /** In order of use, oldest first. */
  private readonly entries = new Map<string, Buffer>();
  private readonly loads = new SharedTasks<Content, Buffer>();
  private newest = '';
  private held = 0;

  constructor(private readonly capacity: number) {}

  get(digest: string): Buffer | undefined {
    const bytes = this.entries.get(digest);
    if (bytes && digest !== this.newest) {
      this.entries.delete(digest);
      this.entries.set(digest, bytes);
      this.newest = digest;
    }
    return bytes;
  }

  readsWhole({ size }: Content): boolean {
    return size <= Math.max(ALWAYS_READ_WHOLE, Math.min(LARGEST_ENTRY, this.capacity));
  }

  load(content: Content): Promise<Buffer> {
    // Not shared by digest: of two files with the same bytes, one may be gone and the other not.
    return this.loads.run(content, async () => {
      const bytes = await content.read();
      this.keep(content.digest, bytes);
      return bytes;
    });
  }

  async bytesOf(content: Content): Promise<Buffer> {
    return this.get(content.digest) ?? (this.readsWhole(content) ? this.load(content) : content.read());
  }

  keep(digest: string, bytes: Buffer): void {
    if (bytes.length > this.capacity || this.capacity === 0 || this.entries.has(digest)) return;
    for (const [oldest, { length }] of this.entries) {
      if (this.held + bytes.length <= this.capacity) break;
      this.entries.delete(oldest);
      this.held -= length;
    }
    this.entries.set(digest, bytes);
    this.held += bytes.length;
    this.newest = digest;
  }
}
