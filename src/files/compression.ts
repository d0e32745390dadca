import { createHash } from 'node:crypto';
import { addAbortSignal, type Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import {
  brotliCompress,
  constants,
  createBrotliCompress,
  createBrotliDecompress,
  createGunzip,
  createGzip,
  gzip,
} from 'node:zlib';
import { displayPath } from '../messages/paths.js';
import { isCompressible } from '../text/media-type.js';
import type { BuildFile } from './build-file.js';
import type { Content } from './content.js';

export type Encoding = 'br' | 'gzip';

/** In the order that we prefer them. */
export const ENCODINGS: readonly Encoding[] = ['br', 'gzip'];
export const SIBLING_SUFFIX: Readonly<Record<Encoding, string>> = { br: '.br', gzip: '.gz' };

const PIECE_BYTES = 64 * 1024;
export const SMALLEST_WORTH_TRYING = 256;
/** Brotli's best level takes seconds for each megabyte. */
const LARGEST_AT_BEST_LEVEL = 4 * 1024 * 1024;

export function mayGainFromCompression({ path, size }: Pick<BuildFile, 'path' | 'size'>): boolean {
  return size >= SMALLEST_WORTH_TRYING && isCompressible(path);
}

export function isWorthKeeping(compressedSize: number, size: number): boolean {
  return compressedSize <= size * 0.95;
}

/** Compresses on the thread pool, hands each piece to `write`, and returns the size of the result. */
export async function compress(
  content: Content,
  encoding: Encoding,
  write: (chunk: Buffer) => unknown,
  signal?: AbortSignal,
): Promise<number> {
  const params = {
    [constants.BROTLI_PARAM_QUALITY]: content.size <= LARGEST_AT_BEST_LEVEL ? 11 : 6,
    [constants.BROTLI_PARAM_SIZE_HINT]: Math.min(content.size, 2 ** 30),
  };
  return transform(
    content,
    encoding === 'br' ? createBrotliCompress({ params }) : createGzip({ level: 9 }),
    write,
    signal,
  );
}

/** For a request that waits, and so at a middling level. */
export function compressQuickly(bytes: Buffer, encoding: Encoding): Promise<Buffer> {
  const params = { [constants.BROTLI_PARAM_QUALITY]: 5, [constants.BROTLI_PARAM_SIZE_HINT]: bytes.length };
  return encoding === 'br' ? promisify(brotliCompress)(bytes, { params }) : promisify(gzip)(bytes);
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
    await transform(sibling, encoding === 'br' ? createBrotliDecompress() : createGunzip(), take);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).syscall) throw error;
    return false;
  }
  return hash.digest('hex') === original.digest;
}

/** The content as it comes out of its encoding. */
export function unpack(content: Content, encoding: Encoding): AsyncGenerator<Buffer, void> {
  const options = { chunkSize: PIECE_BYTES };
  return through(content, encoding === 'br' ? createBrotliDecompress(options) : createGunzip(options));
}

export function staleSiblingMessage(sibling: BuildFile, original: BuildFile): string {
  return (
    `${displayPath(sibling.diskPath)} does not hold the content of ${original.path}, and is ignored. ` +
    'Delete it, or make it again with "nestjs-assets compress".'
  );
}

async function* through(content: Content, codec: Transform): AsyncGenerator<Buffer, void> {
  // A failure on either side destroys the codec, and so reaches its reader.
  pipeline(content.chunks(0, content.size), codec).catch(() => undefined);
  yield* codec;
}

async function transform(
  content: Content,
  codec: Transform,
  write: (chunk: Buffer) => unknown,
  signal?: AbortSignal,
): Promise<number> {
  let size = 0;
  for await (const chunk of through(content, signal ? addAbortSignal(signal, codec) : codec)) {
    await write(chunk);
    size += chunk.length;
  }
  return size;
}
