import { compress, ENCODINGS, isWorthKeeping } from '../catalog/compression.js';
import { ContentGoneError } from '../catalog/content.js';
import { messageOf } from '../catalog/errors.js';
import type { Log } from '../catalog/log.js';
import type { Resource } from './resource.js';
import { SpillFile } from './spill-file.js';

/** Makes missing variants in the background, one at a time, which leaves the thread pool free for reads. */
export class Compressor {
  private readonly requested = new Set<Resource>();
  private readonly done = new WeakSet<Resource>();
  private readonly closing = new AbortController();
  private backlog?: Iterator<Resource, void>;
  private spill?: SpillFile;
  private working?: Promise<void>;

  constructor(private readonly log: Log) {}

  /** Works through a whole build, so that a CDN's one fetch of a file finds it compressed. */
  start(resources: Iterator<Resource, void>): void {
    this.backlog = resources;
    this.wake();
  }

  lacks(resource: Resource): boolean {
    return resource.traits.hasVariants && !this.done.has(resource);
  }

  /** Moves a file that a client wants to the front. */
  prefer(resource: Resource): void {
    this.requested.add(resource);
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
    for (let resource = this.next(); resource; resource = this.next()) {
      this.requested.delete(resource);
      if (this.done.has(resource)) continue;
      this.done.add(resource);
      await this.addVariants(resource, spill).catch((error: unknown) => {
        if (!(error instanceof ContentGoneError)) throw error;
      });
    }
    this.working = undefined;
  }

  private next(): Resource | undefined {
    this.closing.signal.throwIfAborted();
    return this.requested.values().next().value ?? this.backlog?.next().value ?? undefined;
  }

  private async addVariants(resource: Resource, spill: SpillFile): Promise<void> {
    await resource.checkSiblings?.();
    const { content } = resource.identity;
    // gzip first: it is ready far sooner.
    for (const encoding of ENCODINGS.toReversed()) {
      if (resource.has(encoding)) continue;
      const variant = await spill.add((write) => compress(content, encoding, write, this.closing.signal));
      if (isWorthKeeping(variant.size, content.size)) resource.add(encoding, variant);
    }
  }
}
