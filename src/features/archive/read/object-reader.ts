import { sha256 } from '../../../core/files/build-file.js';
import type { Content } from '../../../core/files/content.js';
import { SharedTasks, within } from '../../../core/tasks/concurrency.js';
import { type IndexedFile, type Part, partsOf } from '../build-index.js';
import type { ScopedStore } from '../scoped-store.js';
import { damageReport } from '../survey.js';

/** A failed read is remembered for this long, so that requests for a broken object cannot flood the store. */
const RETRY_AFTER_MS = 500;
const REPORT_WAIT_MS = 1000;

/** Reads objects from the store, and checks each against its hash. */
export class ObjectReader {
  private readonly reads = new SharedTasks<string, Buffer>();
  private readonly failures = new Map<string, unknown>();

  constructor(private readonly store: ScopedStore) {}

  contentOf(file: IndexedFile): Content {
    const read = (part: Part): Promise<Buffer> => this.reads.run(part.digest, () => this.read(part, file));
    return {
      digest: file.sha256,
      size: file.size,
      cost: 'remote',
      async read(): Promise<Buffer> {
        // A store's buffer may be a slice of a larger one, which the cache would keep alive uncounted.
        const whole = Buffer.allocUnsafeSlow(file.size);
        await Promise.all(partsOf(file).map(async (part) => whole.set(await read(part), part.start)));
        return whole;
      },
      async *chunks(start: number, end: number): AsyncGenerator<Buffer, void> {
        for (const part of partsOf(file)) {
          if (part.start >= end || part.start + part.size <= start) continue;
          yield (await read(part)).subarray(Math.max(0, start - part.start), end - part.start);
        }
      },
    };
  }

  private async read({ digest, size }: Part, { path }: IndexedFile): Promise<Buffer> {
    if (this.failures.has(digest)) throw this.failures.get(digest);
    try {
      const bytes = await this.store.get('objects', digest);
      if (bytes?.length === size && sha256(bytes) === digest) return bytes;
      // We report the object and do not delete it, since a publisher may have just repaired it.
      await within(REPORT_WAIT_MS, this.store.putOnce('marks', damageReport(digest)), 'Reporting').catch(
        () => undefined,
      );
      throw new Error(
        `the archive's copy of ${path} is ${bytes ? 'damaged' : 'missing'}. The next publish of that content repairs it.`,
      );
    } catch (error) {
      this.failures.set(digest, error);
      setTimeout(() => this.failures.delete(digest), RETRY_AFTER_MS).unref();
      throw error;
    }
  }
}
