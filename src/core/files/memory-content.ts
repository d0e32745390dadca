import { sha256 } from './build-file.js';
import type { Content } from './content.js';

/** Bytes that we have made in memory. They are not kept here: `read` must give the same ones again. */
export function contentOf(bytes: Buffer, read: () => Promise<Buffer>): Content {
  return {
    digest: sha256(bytes),
    size: bytes.length,
    cost: 'disk',
    read,
    async *chunks(start: number, end: number): AsyncGenerator<Buffer, void> {
      yield (await read()).subarray(start, end);
    },
  };
}
