import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import zlib from 'node:zlib';
import { Semaphore } from '../../core/tasks/concurrency.js';

/** RFC 9842's two: Brotli and Zstandard, each against a dictionary. */
export type DeltaEncoding = 'dcb' | 'dcz';

interface Format {
  /** Node 20 lacks Zstandard's, and so do its types. */
  readonly method: string;
  readonly magic: Buffer;
  readonly params: (dictionarySize: number) => Record<number, number>;
}

type Pack = (bytes: Buffer, options: object) => Buffer;

const constants: Readonly<Record<string, number>> = zlib.constants;

const FORMATS: Readonly<Record<DeltaEncoding, Format>> = {
  dcb: {
    method: 'brotliCompressSync',
    magic: Buffer.from('ff444342', 'hex'),
    // Higher qualities gain under 1% here. The window is the largest that the RFC allows.
    params: () => ({ [constants.BROTLI_PARAM_QUALITY!]: 5, [constants.BROTLI_PARAM_LGWIN!]: 24 }),
  },
  dcz: {
    method: 'zstdCompressSync',
    magic: Buffer.from('5e2a4d1820000000', 'hex'),
    params: (dictionarySize) => ({
      // A visitor waits: on a large file, level 12 takes over twice as long to gain 3%. Lower levels lose
      // much of a large dictionary, and long-distance matching loses bytes.
      [constants.ZSTD_c_compressionLevel!]: 10,
      // The most that a client must take. The dictionary is of use only while the window covers it.
      [constants.ZSTD_c_windowLog!]: Math.max(23, Math.floor(Math.log2(dictionarySize * 1.25))),
    }),
  },
};

/** As text, so that it survives an app's bundler. */
const WORKER_SOURCE = `
  const { parentPort } = require('node:worker_threads');
  parentPort.on('message', ({ method, bytes, options }) => parentPort.postMessage(require('node:zlib')[method](bytes, options)));`;
const IDLE_MS = 10_000;

/** Best first. Some versions of Node ignore a dictionary in silence, so each is tried. */
export function usableDeltaEncodings(): DeltaEncoding[] {
  const noise = randomBytes(1024);
  return (['dcb', 'dcz'] as const).filter((encoding) => {
    const pack = Reflect.get(zlib, FORMATS[encoding].method) as Pack | undefined;
    return pack !== undefined && pack(noise, { dictionary: noise }).length < noise.length / 2;
  });
}

/** Makes deltas in a thread. Node's asynchronous zlib would prepare each dictionary on the event loop. */
export class DeltaCodec {
  private worker?: Worker;
  private idle?: NodeJS.Timeout;
  private readonly turns = new Semaphore(1);
  private isClosed = false;

  /** One at a time, in order. */
  async encode(
    encoding: DeltaEncoding,
    bytes: Buffer,
    dictionary: Buffer,
    dictionaryDigest: string,
  ): Promise<Buffer> {
    const { method, magic, params } = FORMATS[encoding];
    const options = { dictionary, params: params(dictionary.length) };
    const packed = await this.turns.run(() => this.ask({ method, bytes, options }));
    return Buffer.concat([magic, Buffer.from(dictionaryDigest, 'hex'), packed]);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.stop();
  }

  private async ask(job: object): Promise<Uint8Array> {
    if (this.isClosed) throw new Error('the app is closing');
    clearTimeout(this.idle);
    const worker = (this.worker ??= new Worker(WORKER_SOURCE, { eval: true, execArgv: [] }));
    const answered = new AbortController();
    const ended = once(worker, 'exit', answered).then(() =>
      Promise.reject(new Error('the thread for deltas has ended')),
    );
    try {
      worker.ref();
      worker.postMessage(job);
      return ((await Promise.race([once(worker, 'message', answered), ended])) as [Uint8Array])[0];
    } catch (error) {
      void this.stop();
      throw error;
    } finally {
      answered.abort();
      worker.unref();
      this.idle = setTimeout(() => void this.stop(), IDLE_MS).unref();
    }
  }

  private async stop(): Promise<void> {
    const { worker } = this;
    this.worker = undefined;
    clearTimeout(this.idle);
    await worker?.terminate();
  }
}
