import { randomUUID } from 'node:crypto';
import { isSettled, sameStamp, sha256 } from './build-file.js';
import { type Content, ContentGoneError } from './content.js';
import { FileReader, untilSettled } from './file-reader.js';
import type { FileOnDisk } from './find-on-disk.js';

/** A file that is sent without being hashed first. Its stamp stands for its bytes, and a read fails once that changes. */
export class UnhashedContent implements Content {
  readonly digest: string;
  readonly size: number;
  readonly cost = 'disk';
  private readonly reader: FileReader;

  constructor(file: FileOnDisk) {
    const { path, diskPath, stamp } = file;
    this.size = stamp.size;
    // A second write in the same tick of the clock leaves the stamp as it is, so a fresh one must name no version.
    const version = isSettled(stamp) ? `${stamp.ino} ${stamp.mtimeMs} ${stamp.ctimeMs}` : randomUUID();
    this.digest = sha256(`${path} ${stamp.size} ${version}`);
    this.reader = new FileReader({
      paths: [diskPath],
      size: stamp.size,
      async matches(stats): Promise<boolean> {
        if (!sameStamp(stats, stamp)) return false;
        await untilSettled(stamp);
        return true;
      },
      goneError: () => new ContentGoneError(`${path} changed while it was being sent.`),
    });
  }

  async read(): Promise<Buffer> {
    for await (const whole of this.reader.chunks(0, this.size, this.size)) return whole;
    return Buffer.alloc(0);
  }

  chunks(start: number, end: number): AsyncGenerator<Buffer, void> {
    return this.reader.chunks(start, end);
  }
}
