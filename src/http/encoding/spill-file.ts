import { createHash, randomUUID } from 'node:crypto';
import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Content } from '../../files/content.js';
import { readAt, STREAM_CHUNK_BYTES } from '../../files/disk-content.js';

/** A temporary file with no name: nobody else can change it, and even a crash leaves nothing behind. */
export class SpillFile {
  private constructor(private readonly handle: FileHandle) {}

  static async create(): Promise<SpillFile> {
    const path = join(tmpdir(), `nestjs-assets-${randomUUID()}`);
    const handle = await open(path, 'ax+', 0o600);
    await unlink(path);
    return new SpillFile(handle);
  }

  /** Stores what `produce` writes. One call at a time. */
  async add(produce: (write: (chunk: Buffer) => Promise<void>) => Promise<unknown>): Promise<Content> {
    const { handle } = this;
    const { size: offset } = await handle.stat();
    const hash = createHash('sha256');
    let size = 0;
    await produce(async (chunk) => {
      hash.update(chunk);
      size += chunk.length;
      await handle.appendFile(chunk);
    });
    return {
      digest: hash.digest('hex'),
      size,
      read: () => readAt(handle, offset, size),
      async *chunks(start: number, end: number): AsyncGenerator<Buffer, void> {
        for (let position = start; position < end; position += STREAM_CHUNK_BYTES) {
          yield await readAt(handle, offset + position, Math.min(STREAM_CHUNK_BYTES, end - position));
        }
      },
    };
  }

  close(): Promise<void> {
    return this.handle.close();
  }
}
