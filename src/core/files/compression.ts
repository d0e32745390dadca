import { createHash } from 'node:crypto';
import type { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { constants, createBrotliCompress, createBrotliDecompress, createGunzip, createGzip } from 'node:zlib';
import { displayPath } from '../messages/paths.js';
import { isCompressible } from '../text/media-type.js';
import type { BuildFile } from './build-file.js';
import type { Content } from './content.js';
import { STREAM_CHUNK_BYTES } from './file-reader.js';

export type Encoding = 'br' | 'gzip';

/** In the order that we prefer them. */
export const ENCODINGS: readonly Encoding[] = ['br', 'gzip'];

const PIECE_BYTES = 64 * 1024;
export const SMALLEST_WORTH_TRYING = 256;

/**
 * `best` takes seconds for each megabyte, and is for build time. `quick` is for a request that waits. `light` is for a
 * stream that lasts as long as its download, and so must hold little memory.
 */
const EFFORTS = {
  best: { brotli: 11, windows: [constants.BROTLI_DEFAULT_WINDOW, 24], gzip: 9 },
  quick: { brotli: 5, windows: [16, 20], gzip: 6 },
  light: { brotli: 2, windows: [16, 18], gzip: 3 },
} as const;

type Source = Pick<Content, 'size' | 'chunks'> | Buffer;

export function mayGainFromCompression({ path, size }: Pick<BuildFile, 'path' | 'size'>): boolean {
  return size >= SMALLEST_WORTH_TRYING && isCompressible(path);
}

export function isWorthKeeping(compressedSize: number, size: number): boolean {
  return compressedSize <= size * 0.95;
}

/** Compresses on the thread pool. */
export function pack(
  source: Source,
  encoding: Encoding,
  effort: keyof typeof EFFORTS,
): AsyncGenerator<Buffer, void> {
  const { brotli, windows, gzip } = EFFORTS[effort];
  const [smallest, largest] = windows;
  const size = Buffer.isBuffer(source) ? source.length : source.size;
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: brotli,
    // Both ends set memory aside for the whole window.
    [constants.BROTLI_PARAM_LGWIN]: Math.max(smallest, Math.min(largest, Math.ceil(Math.log2(size + 16)))),
    [constants.BROTLI_PARAM_SIZE_HINT]: Math.min(size, 2 ** 30),
  };
  const chunkSize = Math.min(PIECE_BYTES, size + 64);
  return pipeThrough(
    source,
    encoding === 'br' ? createBrotliCompress({ params, chunkSize }) : createGzip({ level: gzip, chunkSize }),
  );
}

/** Hands each piece to `write`, and returns the size of the whole. */
export async function drain(
  chunks: AsyncIterable<Buffer>,
  write?: (chunk: Buffer) => unknown,
): Promise<number> {
  let size = 0;
  for await (const chunk of chunks) {
    await write?.(chunk);
    size += chunk.length;
  }
  return size;
}

/** Compresses in memory, with little enough effort that a request can wait for it. */
export async function compressQuickly(source: Source, encoding: Encoding): Promise<Buffer> {
  const chunks: Buffer[] = [];
  return Buffer.concat(chunks, await drain(pack(source, encoding, 'quick'), (chunk) => chunks.push(chunk)));
}

/** Whether `sibling` unpacks to exactly `original`. Rejects only where the sibling cannot be read. */
export async function unpacksTo(sibling: Content, encoding: Encoding, original: Content): Promise<boolean> {
  const hash = createHash('sha256');
  let size = 0;
  const take = (chunk: Buffer): void => {
    if ((size += chunk.length) > original.size) throw new RangeError('longer than the original');
    hash.update(chunk);
  };
  try {
    await drain(unpack(sibling, encoding), take);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall) throw error;
    return false;
  }
  return hash.digest('hex') === original.digest;
}

/** The content as it comes out of its encoding. */
export function unpack(content: Content, encoding: Encoding): AsyncGenerator<Buffer, void> {
  const options = { chunkSize: PIECE_BYTES };
  return pipeThrough(content, encoding === 'br' ? createBrotliDecompress(options) : createGunzip(options));
}

export function staleSiblingMessage(sibling: BuildFile, original: BuildFile): string {
  return (
    `${displayPath(sibling.diskPath)} does not hold the content of ${original.path}, and is ignored. ` +
    'If it is an old compressed copy, delete it and run "nestjs-assets compress". Otherwise, rename it.'
  );
}

async function* pipeThrough(source: Source, codec: Transform): AsyncGenerator<Buffer, void> {
  // A failure on either side destroys the codec, and so reaches its reader.
  pipeline(inPieces(source), codec).catch(() => undefined);
  yield* codec;
}

/** zlib's output may depend on how its input is cut, so bytes from memory, the disk and a remote store are cut alike. */
async function* inPieces(source: Source): AsyncGenerator<Buffer, void> {
  for await (const chunk of Buffer.isBuffer(source) ? [source] : source.chunks(0, source.size)) {
    for (let start = 0; start < chunk.length; start += STREAM_CHUNK_BYTES)
      yield chunk.subarray(start, start + STREAM_CHUNK_BYTES);
  }
}
