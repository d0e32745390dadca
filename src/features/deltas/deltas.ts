// This folder is the option `archive.deltas` (RFC 9842). A browser names the version of a script that it holds, and gets the
// new one compressed against the archive's copy of that version.

import type { Catalog } from '../../core/build/catalog.js';
import type { Snapshot } from '../../core/build/snapshot.js';
import type { HeaderRecord } from '../../core/http/reply.js';
import type { Request } from '../../core/http/request.js';
import { memoize } from '../../core/tasks/memoize.js';
import type { ArchivedFile, ArchiveReader } from '../archive/read/archive-reader.js';
import { isInFamily } from './url-family.js';
import { DeltaCodec, type DeltaEncoding, usableDeltaEncodings } from './delta-codec.js';
import type { Log } from '../../core/messages/log.js';
import { Budget } from '../../core/tasks/budget.js';
import { LastResult, weightsOf } from '../../core/http/encoding/accept-encoding.js';
import type { ContentCache } from '../../core/http/respond/content-cache.js';
import { digestOfDictionary, isReadableByClient } from './dictionary-headers.js';
import { deltaFamilyOf, DictionaryOffers } from './dictionary-offers.js';
import type { Encoder, EncodingOrder, ExtraEncoding, Recipe } from '../../core/http/encoding/encoder.js';
import type { ImmutableUrl, ServedFile } from '../../core/http/respond/served-file.js';

export interface DeltaServices {
  readonly archive: ArchiveReader;
  /** The running build. */
  readonly catalog: Catalog;
  readonly encoder: Encoder;
  readonly cache: ContentCache;
  readonly basePath: string;
}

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
class Deltas implements ExtraEncoding {
  private readonly codec = new DeltaCodec();
  private readonly negotiated = new LastResult((header) => {
    const weights = weightsOf(header);
    return this.encodings.find((encoding) => (weights.get(encoding) ?? 0) > 0);
  });
  private readonly budget = new Budget();

  private readonly offersIn = memoize(
    (snapshot: Snapshot) => new DictionaryOffers(snapshot, this.services.basePath),
  );

  constructor(
    private readonly encodings: readonly DeltaEncoding[],
    private readonly services: DeltaServices,
  ) {}

  headersFor(url: ImmutableUrl, size: number): HeaderRecord | undefined {
    const offer = this.offersIn(this.services.catalog.current()).of(url, size);
    return offer ? { Vary: 'Accept-Encoding, Available-Dictionary', 'Use-As-Dictionary': offer } : undefined;
  }

  orderFor({ headers }: Request, served: ServedFile, shared: boolean): EncodingOrder | undefined {
    const { archive, cache, encoder } = this.services;
    const { immutableUrl, immutableHeaders } = served.traits;
    const held = headers['available-dictionary'];
    if (!immutableUrl || !immutableHeaders || typeof held !== 'string') return undefined;
    const allowedOrigin = served.identity.headers(true, shared).ok['Access-Control-Allow-Origin'];
    const encoding = this.negotiated.of(headers['accept-encoding'] ?? '');
    const digest = digestOfDictionary(held);
    if (!encoding || !digest || !isReadableByClient(headers, allowedOrigin)) return undefined;

    const name = `${encoding} ${digest}`;
    // A delta cannot be streamed, so one that the cache has no room for would be held whole for each client.
    const known = served.encoded.get(name);
    if (typeof known === 'object' && !cache.readsWhole(known.content)) return undefined;
    const fits = (file: ArchivedFile): boolean => {
      const family = deltaFamilyOf(file, file.content.size);
      return family !== undefined && isInFamily(family, immutableUrl.path);
    };
    const plan = async (): Promise<Recipe | undefined> => {
      if (!this.hasBudget || encoder.jobCount >= MOST_WAITING) return undefined;
      const base = await archive.findContent(digest, fits);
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
    const { codec } = this;
    const { cache } = this.services;
    async function* make(): AsyncGenerator<Buffer, void> {
      const [bytes, dictionary] = await Promise.all([cache.bytesOf(identity.content), cache.bytesOf(base)]);
      yield await codec.encode(encoding, bytes, dictionary, base.digest);
    }
    return { encoding, inputSize: weight, cost: 'remote', make };
  }
}

/** Nothing where this version of Node cannot make deltas. */
export function startDeltas(services: DeltaServices, log: Log): ExtraEncoding | undefined {
  const encodings = usableDeltaEncodings();
  if (encodings.length > 0) return new Deltas(encodings, services);
  log.warn(
    `There are no deltas, although "archive.deltas" is on: the zlib of Node ${process.versions.node} takes no dictionary. ` +
      'Files are served as usual. The latest Node 22 or 24 has them.',
  );
  return undefined;
}
