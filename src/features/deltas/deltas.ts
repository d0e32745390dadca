import type { IncomingHttpHeaders } from 'node:http';
import type { ArchivedFile, OtherBuilds } from '../archive/other-builds.js';
import { familyOf, isInFamily } from './url-family.js';
import { DeltaCodec, type DeltaEncoding, usableDeltaEncodings } from './delta-codec.js';
import type { Log } from '../../core/messages/log.js';
import { Budget } from '../../core/tasks/budget.js';
import { LastResult, weightsOf } from '../../core/http/encoding/accept-encoding.js';
import type { ContentCache } from '../../core/http/respond/content-cache.js';
import { digestOfDictionary, isReadableByClient } from './dictionary-headers.js';
import { takesDeltas } from './dictionary-offers.js';
import type { Encoder, EncodingOrder, Recipe } from '../../core/http/encoding/encoder.js';
import type { ServedFile } from '../../core/http/respond/served-file.js';

/**
 * Anyone can ask for every pair of versions, so the work has a budget, in milliseconds: a burst, and then a
 * share of the time. A small delta counts for more than it takes, since it may call the store.
 */
const BURST_MS = 20_000;
const SHARE_OF_TIME = 0.2;
const LEAST_COST_MS = 25;
const BYTES_A_MS = 20_000;
const MOST_WAITING = 512;
/** After this a request takes the ordinary reply. */
const TIMEOUT_MS = 900;

/** Compresses a file against the version of it that a client holds. */
export class Deltas {
  private readonly codec = new DeltaCodec();
  private readonly negotiated = new LastResult((header) => {
    const weights = weightsOf(header);
    return this.encodings.find((encoding) => (weights.get(encoding) ?? 0) > 0);
  });
  private readonly budget = new Budget();

  constructor(
    private readonly encodings: readonly DeltaEncoding[],
    private readonly archive: OtherBuilds,
    private readonly encoder: Encoder,
    private readonly cache: ContentCache,
  ) {}

  /** For a request for the immutable URL of a file. Nothing if the client cannot take a delta. */
  orderFor(served: ServedFile, headers: IncomingHttpHeaders, shared: boolean): EncodingOrder | undefined {
    const { dictionary } = served.traits;
    const held = headers['available-dictionary'];
    if (!dictionary || typeof held !== 'string') return undefined;
    const allowedOrigin = served.identity.headers(true, shared).ok['Access-Control-Allow-Origin'];
    const encoding = this.negotiated.of(headers['accept-encoding'] ?? '');
    const digest = digestOfDictionary(held);
    if (!encoding || !digest || !isReadableByClient(headers, allowedOrigin)) return undefined;

    const name = `${encoding} ${digest}`;
    // A delta cannot be streamed, so one that the cache has no room for would be held whole for each client.
    const known = served.encoded.get(name);
    if (known && !this.cache.readsWhole(known.content)) return undefined;
    const fits = ({ path, hasVersionQuery, content }: ArchivedFile): boolean => {
      const family = takesDeltas(path, content.size) ? familyOf(path, hasVersionQuery) : undefined;
      return family !== undefined && isInFamily(family, dictionary.path);
    };
    const plan = async (): Promise<Recipe | undefined> => {
      if (!this.hasBudget || this.encoder.jobCount >= MOST_WAITING) return undefined;
      const base = await this.archive.findContent(digest, fits);
      return base && this.recipe(served, base, encoding);
    };
    return { name, plan, patienceMs: TIMEOUT_MS };
  }

  close(): Promise<void> {
    return this.codec.close();
  }

  private get hasBudget(): boolean {
    return this.budget.debtMs < BURST_MS / SHARE_OF_TIME;
  }

  private recipe(
    { identity }: ServedFile,
    { content: base }: ArchivedFile,
    encoding: DeltaEncoding,
  ): Recipe | undefined {
    if (!this.hasBudget) return undefined;
    const weight = identity.content.size + base.size;
    this.budget.spend((LEAST_COST_MS + weight / BYTES_A_MS) / SHARE_OF_TIME);
    const { cache, codec } = this;
    async function* make(): AsyncGenerator<Buffer, void> {
      const [bytes, dictionary] = await Promise.all([cache.bytesOf(identity.content), cache.bytesOf(base)]);
      yield await codec.encode(encoding, bytes, dictionary, base.digest);
    }
    return { encoding, inputSize: weight, cost: 'archive', make };
  }
}

export function deltaEncodings(log: Log): DeltaEncoding[] {
  const encodings = usableDeltaEncodings();
  if (encodings.length === 0) {
    log.warn(
      `There are no deltas, although "archive.deltas" is on: the zlib of Node ${process.versions.node} takes no dictionary. ` +
        'Files are served as usual. The latest Node 22 or 24 has them.',
    );
  }
  return encodings;
}
