import { createHash } from 'node:crypto';
import type { Semaphore } from '../tasks/concurrency.js';
import { type BuildFile, changedError, sameStamp, servedBytes, type Stamp, stampOf } from './build-file.js';
import { type Content, ContentGoneError } from './content.js';
import { FileReader, SMALL_FILE_BYTES, STREAM_CHUNK_BYTES, untilSettled } from './file-reader.js';

/** A file of the running build, read so that a change on disk is caught before a wrong byte leaves. */
export class DiskContent implements Content {
  readonly digest: string;
  readonly size: number;
  readonly cost = 'disk';
  /** The last stamp that we checked, and whether the file had the right bytes at the time. */
  private lastCheck?: { stamp: Stamp; intact: Promise<boolean> };

  /** `readLimit` keeps a burst of requests for many small files from using up the descriptors. */
  constructor(
    private readonly file: BuildFile,
    private readonly readLimit?: Semaphore,
  ) {
    this.digest = file.digest;
    this.size = file.size;
    if (file.settled) this.lastCheck = { stamp: file.stamp, intact: Promise.resolve(true) };
  }

  read(): Promise<Buffer> {
    // A large file would keep its place for long, and pages would wait behind it.
    const limit = this.size <= SMALL_FILE_BYTES ? this.readLimit : undefined;
    return limit ? limit.run(() => this.readWhole()) : this.readWhole();
  }

  async *chunks(start: number, end: number): AsyncGenerator<Buffer, void> {
    if (this.file.edits) yield (await this.read()).subarray(start, end);
    else yield* this.reader().chunks(start, end);
  }

  private async readWhole(): Promise<Buffer> {
    const onDisk = await this.reader().readUnchecked(this.file.edits ? this.file.stamp.size : this.size);
    const bytes = servedBytes(this.file, onDisk);
    if (!bytes) throw this.goneError();
    return bytes;
  }

  private reader(): FileReader {
    const { diskPath, linkPath } = this.file;
    return new FileReader({
      paths: linkPath ? [diskPath, linkPath] : [diskPath],
      size: this.size,
      matches: (stats, fd) => this.isIntact(stats, fd),
      goneError: () => this.goneError(),
    });
  }

  /** `touch` changes the stamp alone, so after a change the file is hashed again, once for all readers. */
  private isIntact(stamp: Stamp, fd: number): Promise<boolean> {
    if (!this.lastCheck || !sameStamp(this.lastCheck.stamp, stamp)) {
      this.lastCheck = { stamp: stampOf(stamp), intact: this.hasRightBytes(stamp, fd) };
      this.lastCheck.intact.catch(() => (this.lastCheck = undefined));
    }
    return this.lastCheck.intact;
  }

  private async hasRightBytes(stamp: Stamp, fd: number): Promise<boolean> {
    await untilSettled(stamp);
    const reader = this.reader();
    const hash = createHash('sha256');
    for (let position = 0; position < this.size; position += STREAM_CHUNK_BYTES)
      hash.update(await reader.readAt(fd, position, Math.min(STREAM_CHUNK_BYTES, this.size - position)));
    return hash.digest('hex') === this.digest;
  }

  private goneError(): Error {
    return new ContentGoneError(changedError(this.file).message);
  }
}
