import { createHash } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { isGone } from '../messages/errors.js';
import type { Semaphore } from '../tasks/concurrency.js';
import {
  type BuildFile,
  changedError,
  HASH_CHUNK_BYTES,
  isSettled,
  READ_FLAGS,
  sameStamp,
  servedBytes,
  type Stamp,
  stampOf,
} from './build-file.js';
import { type Content, ContentGoneError } from './content.js';

export const STREAM_CHUNK_BYTES = 256 * 1024;
const MOST_RECHECKS = 3;

/** A file of the running build, read so that a change on disk is caught before a wrong byte leaves. */
export class DiskContent implements Content {
  readonly digest: string;
  readonly size: number;
  readonly cost = 'disk';
  /** The last stamp that we checked, and whether the file had the right bytes at the time. */
  private lastCheck?: { stamp: Stamp; intact: Promise<boolean> };

  /** `readLimit` keeps a burst of requests for many files from using up the descriptors. */
  constructor(
    private readonly file: BuildFile,
    private readonly readLimit?: Semaphore,
  ) {
    this.digest = file.digest;
    this.size = file.size;
    if (file.settled) this.lastCheck = { stamp: file.stamp, intact: Promise.resolve(true) };
  }

  read(): Promise<Buffer> {
    return this.readLimit ? this.readLimit.run(() => this.readWhole()) : this.readWhole();
  }

  private async readWhole(): Promise<Buffer> {
    const handle = await this.open();
    try {
      const onDisk = await readAt(handle, 0, this.file.edits ? this.file.stamp.size : this.size);
      return servedBytes(this.file, onDisk) ?? this.throwGone();
    } catch (error) {
      if (isGone(error)) this.throwGone();
      throw error;
    } finally {
      await handle.close();
    }
  }

  async *chunks(start: number, end: number): AsyncGenerator<Buffer, void> {
    if (this.file.edits) {
      yield (await this.read()).subarray(start, end);
      return;
    }
    const handle = await this.open();
    try {
      let verified = await this.verifiedStamp(handle);
      for (let position = start, rechecks = 0; position < end;) {
        const chunk = await readAt(handle, position, Math.min(STREAM_CHUNK_BYTES, end - position));
        // A write changes the stamp before its bytes can be read, so an unchanged stamp proves that this chunk is
        // right.
        if (chunk.length > 0 && sameStamp(await handle.stat(), verified)) {
          position += chunk.length;
          rechecks = 0;
          yield chunk;
        } else {
          if (++rechecks > MOST_RECHECKS) this.throwGone();
          verified = await this.verifiedStamp(handle);
        }
      }
    } finally {
      await handle.close();
    }
  }

  /**
   * Gives the file's stamp if its bytes are still right. `touch` changes the stamp alone, so after a change the file
   * is hashed again, once for all readers.
   */
  private async verifiedStamp(handle: FileHandle): Promise<Stamp> {
    const stats = await handle.stat();
    if (!stats.isFile() || stats.size !== this.size) this.throwGone();
    if (!this.lastCheck || !sameStamp(this.lastCheck.stamp, stats)) {
      this.lastCheck = { stamp: stampOf(stats), intact: this.hasRightBytes(handle, stats) };
      this.lastCheck.intact.catch(() => (this.lastCheck = undefined));
    }
    const { stamp, intact } = this.lastCheck;
    return (await intact) ? stamp : this.throwGone();
  }

  private async hasRightBytes(handle: FileHandle, stamp: Stamp): Promise<boolean> {
    while (!isSettled(stamp)) await sleep(10);
    const hash = createHash('sha256');
    const scratch = Buffer.allocUnsafe(Math.min(this.size, HASH_CHUNK_BYTES));
    for (let position = 0; position < this.size;) {
      const { bytesRead } = await handle.read(scratch, 0, scratch.length, position);
      if (bytesRead === 0) return false;
      hash.update(scratch.subarray(0, bytesRead));
      position += bytesRead;
    }
    return hash.digest('hex') === this.digest;
  }

  private async open(path: string = this.file.diskPath): Promise<FileHandle> {
    try {
      return await open(path, READ_FLAGS);
    } catch (error) {
      if (!isGone(error)) throw error;
      const { linkPath = path } = this.file;
      return linkPath === path ? this.throwGone() : this.open(linkPath);
    }
  }

  private throwGone(): never {
    throw new ContentGoneError(changedError(this.file).message);
  }
}

/** Shorter than `length` only at the end of the file. Unpooled, so that a cache's count of bytes is true. */
export async function readAt(handle: FileHandle, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafeSlow(length);
  let filled = 0;
  while (filled < length) {
    const { bytesRead } = await handle.read(buffer, filled, length - filled, position + filled);
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}
