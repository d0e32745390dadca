import { compress, ENCODINGS, isWorthKeeping } from '../../files/compression.js';
import { ContentGoneError } from '../../files/content.js';
import { messageOf } from '../../messages/errors.js';
import type { Log } from '../../messages/log.js';
import type { ServedFile } from '../respond/served-file.js';
import { SpillFile } from './spill-file.js';

/** Makes missing variants in the background, one at a time, which leaves the thread pool free for reads. */
export class Compressor {
  private readonly requested = new Set<ServedFile>();
  private readonly done = new WeakSet<ServedFile>();
  private readonly closing = new AbortController();
  private backlog?: Iterator<ServedFile, void>;
  private spill?: SpillFile;
  private working?: Promise<void>;

  constructor(private readonly log: Log) {}

  /** Works through a whole build, so that a CDN's one fetch of a file finds it compressed. */
  start(files: Iterator<ServedFile, void>): void {
    this.backlog = files;
    this.wake();
  }

  lacks(served: ServedFile): boolean {
    return served.traits.compresses && !this.done.has(served);
  }

  /** Moves a file that a client wants to the front. */
  prefer(served: ServedFile): void {
    this.requested.add(served);
    this.wake();
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.working;
    await this.spill?.close();
  }

  private wake(): void {
    if (this.closing.signal.aborted) return;
    this.working ??= this.work().catch((error: unknown) => {
      if (this.closing.signal.aborted) return;
      this.closing.abort();
      this.log.warn(
        `Compression has stopped (${messageOf(error)}). It needs a writable temporary folder: set TMPDIR, ` +
          'or compress at build time with "nestjs-assets compress".',
      );
    });
  }

  private async work(): Promise<void> {
    const spill = (this.spill = await (this.spill ?? SpillFile.create()));
    for (let served = this.next(); served; served = this.next()) {
      this.requested.delete(served);
      if (this.done.has(served)) continue;
      this.done.add(served);
      await this.addVariants(served, spill).catch((error: unknown) => {
        if (!(error instanceof ContentGoneError)) throw error;
      });
    }
    this.working = undefined;
  }

  private next(): ServedFile | undefined {
    this.closing.signal.throwIfAborted();
    return this.requested.values().next().value ?? this.backlog?.next().value ?? undefined;
  }

  private async addVariants(served: ServedFile, spill: SpillFile): Promise<void> {
    await served.checkSiblings?.();
    const { content } = served.identity;
    // gzip first: it is ready far sooner.
    for (const encoding of ENCODINGS.toReversed()) {
      if (served.has(encoding)) continue;
      const variant = await spill.add((write) => compress(content, encoding, write, this.closing.signal));
      if (isWorthKeeping(variant.size, content.size)) served.add(encoding, variant);
    }
    served.isCompressed = true;
  }
}
