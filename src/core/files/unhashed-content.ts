import { randomUUID } from 'node:crypto';
import { type FileHandle, open } from 'node:fs/promises';
import { isGone } from '../messages/errors.js';
import { isSettled, READ_FLAGS, sameStamp, sha256 } from './build-file.js';
import { type Content, ContentGoneError } from './content.js';
import { readAt, STREAM_CHUNK_BYTES } from './disk-content.js';
import type { FileOnDisk } from './find-on-disk.js';

/** A file that is sent without being hashed first. Its stamp stands for its bytes, and a read fails once that changes. */
export class UnhashedContent implements Content {
  readonly digest: string;
  readonly size: number;
  readonly cost = 'disk';

  constructor(private readonly file: FileOnDisk) {
    const { path, stamp } = file;
    this.size = stamp.size;
    // A second write in the same tick of the clock leaves the stamp as it is, so a fresh one must name no version.
    const version = isSettled(stamp) ? `${stamp.ino} ${stamp.mtimeMs} ${stamp.ctimeMs}` : randomUUID();
    this.digest = sha256(`${path} ${stamp.size} ${version}`);
  }

  async read(): Promise<Buffer> {
    const handle = await this.open();
    try {
      return await this.readChecked(handle, 0, this.size);
    } finally {
      await handle.close();
    }
  }

  async *chunks(start: number, end: number): AsyncGenerator<Buffer, void> {
    const handle = await this.open();
    try {
      for (let position = start; position < end; position += STREAM_CHUNK_BYTES)
        yield await this.readChecked(handle, position, Math.min(STREAM_CHUNK_BYTES, end - position));
    } finally {
      await handle.close();
    }
  }

  private async readChecked(handle: FileHandle, position: number, length: number): Promise<Buffer> {
    const bytes = await readAt(handle, position, length);
    return bytes.length === length && sameStamp(await handle.stat(), this.file.stamp)
      ? bytes
      : this.throwGone();
  }

  private open(): Promise<FileHandle> {
    return open(this.file.diskPath, READ_FLAGS).catch((error: unknown) => {
      if (isGone(error)) this.throwGone();
      throw error;
    });
  }

  private throwGone(): never {
    throw new ContentGoneError(`${this.file.path} changed while it was being sent.`);
  }
}
