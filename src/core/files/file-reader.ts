import { closeSync, fstatSync, open, read, type Stats } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { isGone } from '../messages/errors.js';
import { Semaphore } from '../tasks/concurrency.js';
import { isSettled, READ_FLAGS, sameStamp, type Stamp } from './build-file.js';

/** What a slow client keeps in memory while it waits. */
export const STREAM_CHUNK_BYTES = 64 * 1024;
/** Up to this size, a file is not worth streaming, and its reads never wait for those of larger files. */
export const SMALL_FILE_BYTES = 256 * 1024;
const MOST_RECHECKS = 3;

/** Large files leave one thread of Node's pool free, so that a page does not wait behind hundreds of downloads. */
const largeReads = new Semaphore(Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1));

/** One version of a file, and how to tell it from the others. */
export interface FileVersion {
  /** Where the file may be. The first that opens is read. */
  readonly paths: readonly string[];
  readonly size: number;
  /** Whether the open file is this version, and stays so for as long as it has these `stats`. */
  matches(stats: Stats, fd: number): Promise<boolean>;
  goneError(): Error;
}

/**
 * Reads one version of a file. It fails before it gives a byte of another. Only opening and reading go to the thread
 * pool: the kernel has an open file's stats in memory, and the trip would cost more than the call.
 */
export class FileReader {
  constructor(private readonly version: FileVersion) {}

  async *chunks(start: number, end: number, chunkBytes = STREAM_CHUNK_BYTES): AsyncGenerator<Buffer, void> {
    const fd = await this.open();
    try {
      let verified = await this.verifiedStamp(fd);
      for (let position = start, rechecks = 0; position < end;) {
        const length = Math.min(chunkBytes, end - position);
        const chunk = await this.readAt(fd, position, length);
        // A write changes the stamp before its bytes can be read, so an unchanged stamp proves that this chunk is
        // right.
        if (chunk.length === length && sameStamp(fstatSync(fd), verified)) {
          position += length;
          rechecks = 0;
          yield chunk;
        } else {
          if (++rechecks > MOST_RECHECKS) throw this.version.goneError();
          verified = await this.verifiedStamp(fd);
        }
      }
    } finally {
      closeSync(fd);
    }
  }

  /** For a caller that checks the bytes itself. */
  async readUnchecked(length: number): Promise<Buffer> {
    const fd = await this.open();
    try {
      return await this.readAt(fd, 0, length);
    } catch (error) {
      throw isGone(error) ? this.version.goneError() : error;
    } finally {
      closeSync(fd);
    }
  }

  /** Shorter than `length` only at the end of the file. */
  readAt(fd: number, position: number, length: number): Promise<Buffer> {
    const task = (): Promise<Buffer> => readFully(fd, position, length);
    return this.version.size > SMALL_FILE_BYTES ? largeReads.run(task) : task();
  }

  private async verifiedStamp(fd: number): Promise<Stamp> {
    const stats = fstatSync(fd);
    const mayMatch = stats.isFile() && stats.size === this.version.size;
    if (mayMatch && (await this.version.matches(stats, fd))) return stats;
    throw this.version.goneError();
  }

  private async open(): Promise<number> {
    for (const path of this.version.paths) {
      try {
        return await openToRead(path);
      } catch (error) {
        if (!isGone(error)) throw error;
      }
    }
    throw this.version.goneError();
  }
}

/** Resolves once any further write must change the stamp. */
export async function untilSettled(stamp: Stamp): Promise<void> {
  while (!isSettled(stamp)) await sleep(10);
}

/** Gives a bare descriptor, which costs much less than a `FileHandle`. */
function openToRead(path: string): Promise<number> {
  return new Promise((resolve, reject) => {
    open(path, READ_FLAGS, (error, fd) => (error ? reject(error) : resolve(fd)));
  });
}

/** The buffer is unpooled, so that a cache's count of bytes is true. */
async function readFully(fd: number, position: number, length: number): Promise<Buffer> {
  const buffer = Buffer.allocUnsafeSlow(length);
  let filled = 0;
  while (filled < length) {
    const bytesRead = await new Promise<number>((resolve, reject) => {
      read(fd, buffer, filled, length - filled, position + filled, (error, count) =>
        error ? reject(error) : resolve(count),
      );
    });
    if (bytesRead === 0) break;
    filled += bytesRead;
  }
  return buffer.subarray(0, filled);
}
