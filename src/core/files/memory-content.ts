import { sha256 } from './build-file.js';
import type { Content } from './content.js';

/**
 * Describes bytes that were made in memory, such as a page. It does not keep them, so `read` must give the same
 * bytes again.
 */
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
