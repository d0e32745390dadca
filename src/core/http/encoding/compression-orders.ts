import { type Encoding, pack, unpack } from '../../files/compression.js';
import type { Content } from '../../files/content.js';
import { SMALL_FILE_BYTES } from '../../files/file-reader.js';
import type { ContentCache } from '../respond/content-cache.js';
import type { EncodingOrder, Recipe } from './encoder.js';

/** Above this size a file is compressed lightly, since thorough work would keep its first visitor waiting. */
const HUGE = 32 * 1024 * 1024;
const HUGE_PATIENCE_MS = 5000;
/** Leaves time to send a remote file as it is, before its request gets a 503. */
const REMOTE_PATIENCE_MS = 2000;

/** A request waits its turn for an ordinary file, since a CDN keeps whatever its one request got. */
export function compressionOf(content: Content, encoding: Encoding, cache: ContentCache): EncodingOrder {
  const isRemote = content.cost === 'remote';
  const plan = (): Recipe => {
    // What may not fit in the cache is compressed again for each client, so the compressor must hold little memory.
    const isLight = content.size > Math.max(SMALL_FILE_BYTES, Math.min(HUGE, cache.capacity));
    return {
      encoding,
      inputSize: content.size,
      // Remote files must not push the running build out of the cache.
      cost: isRemote ? 'remote' : 'compression',
      async *make(): AsyncGenerator<Buffer, void> {
        // What comes from the store is kept, in case the request takes it as it is after all.
        const bytes =
          isRemote && cache.readsWhole(content) ? await cache.bytesOf(content) : cache.get(content);
        yield* pack(bytes ?? content, encoding, isLight ? 'light' : 'quick');
      },
    };
  };
  if (isRemote) return { name: encoding, plan, patienceMs: REMOTE_PATIENCE_MS };
  return { name: encoding, plan, patienceMs: content.size > HUGE ? HUGE_PATIENCE_MS : undefined };
}

/** For a file such as `game.wasm.gz`, and a client that does not accept its encoding. */
export function unpackingOf(content: Content, encoding: Encoding): EncodingOrder {
  const make = (): AsyncIterable<Buffer> => unpack(content, encoding);
  return { name: 'unpacked', plan: () => ({ inputSize: content.size, cost: content.cost, make }) };
}
