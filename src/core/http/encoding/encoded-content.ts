import { createHash } from 'node:crypto';
import { type Content, ContentGoneError, type Cost } from '../../files/content.js';

/** Makes the same bytes each time that it is called, such as a file's Brotli encoding. */
export type MakeBytes = () => AsyncIterable<Buffer>;

/** Bytes that we make from a file. Their hash and size are known from the first time, so each reply has a length. */
export class EncodedContent implements Content {
  constructor(
    readonly digest: string,
    readonly size: number,
    readonly cost: Cost,
    private readonly make: MakeBytes,
  ) {}

  /** Makes the bytes to learn their hash and size. It gives the bytes too, unless there are more than `largestWhole`. */
  static async measure(
    make: MakeBytes,
    cost: Cost,
    largestWhole: number,
  ): Promise<{ content: Content; bytes?: Buffer }> {
    const hash = createHash('sha256');
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of make()) {
      hash.update(chunk);
      size += chunk.length;
      if (size <= largestWhole) chunks.push(chunk);
      else chunks.length = 0;
    }
    const content = new EncodedContent(hash.digest('hex'), size, cost, make);
    return { content, bytes: size <= largestWhole ? joinUnpooled(chunks, size) : undefined };
  }

  async read(): Promise<Buffer> {
    const chunks: Buffer[] = [];
    for await (const chunk of this.chunks()) chunks.push(chunk);
    return joinUnpooled(chunks, this.size);
  }

  /** Always all the bytes, since no range is sent from an encoding. The last chunk waits until the hash has matched. */
  async *chunks(): AsyncGenerator<Buffer, void> {
    const hash = createHash('sha256');
    const last: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.make()) {
      hash.update(chunk);
      size += chunk.length;
      if (size > this.size) break;
      if (size < this.size) yield chunk;
      else last.push(chunk);
    }
    if (hash.digest('hex') !== this.digest)
      throw new ContentGoneError(
        'A file came out differently when it was compressed a second time. Compress it at build time, with "nestjs-assets compress".',
      );
    yield* last;
  }
}

/** `Buffer.concat` may give a slice of Node's shared pool, which the cache would keep alive without counting it. */
function joinUnpooled(chunks: readonly Buffer[], size: number): Buffer {
  const whole = Buffer.allocUnsafeSlow(size);
  let position = 0;
  for (const chunk of chunks) position += chunk.copy(whole, position);
  return whole;
}
