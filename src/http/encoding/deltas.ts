import type { IncomingHttpHeaders } from 'node:http';
import type { ArchivedFile, OtherBuilds } from '../../archive/other-builds.js';
import { familyOf, isInFamily } from '../../catalog/fingerprints/url-family.js';
import { DeltaCodec, type DeltaEncoding, usableDeltaEncodings } from '../../files/delta-codec.js';
import type { Log } from '../../messages/log.js';
import { Budget } from '../../tasks/budget.js';
import { andThen } from '../../tasks/concurrency.js';
import { LastResult, weightsOf } from './accept-encoding.js';
import type { ContentCache } from '../respond/content-cache.js';
import { digestOfDictionary, isReadableByClient } from './dictionary-headers.js';
import { takesDeltas } from './dictionary-offers.js';
import type { MadeVariants, Making, Recipe } from './made-variants.js';
import type { ServedFile } from '../respond/served-file.js';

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
    private readonly variants: MadeVariants,
    private readonly cache: ContentCache,
  ) {}

  /** For a request for the immutable URL of a file. */
  of(served: ServedFile, headers: IncomingHttpHeaders, shared: boolean): Making {
    const { dictionary } = served.traits;
    const allowedOrigin = served.identity.headers(true, shared).ok['Access-Control-Allow-Origin'];
    const held = headers['available-dictionary'];
    if (!dictionary || typeof held !== 'string' || !isReadableByClient(headers, allowedOrigin))
      return undefined;
    const encoding = this.negotiated.of(headers['accept-encoding'] ?? '');
    if (!encoding) return undefined;
    const plan = (): Recipe | undefined | Promise<Recipe | undefined> => {
      const digest = digestOfDictionary(held);
      if (!digest || !this.hasBudget || this.variants.waiting >= MOST_WAITING) return undefined;
      const fits = ({ path, hasVersionQuery, content }: ArchivedFile): boolean => {
        const family = takesDeltas(path, content.size) ? familyOf(path, hasVersionQuery) : undefined;
        return family !== undefined && isInFamily(family, dictionary.path);
      };
      return andThen(
        this.archive.findContent(digest, fits),
        (base) => base && this.recipe(served, base, encoding),
      );
    };
    return this.variants.get(served, encoding + held, plan, TIMEOUT_MS);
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
    const make = async (): Promise<Buffer> => {
      const [bytes, dictionary] = await Promise.all([
        this.cache.bytesOf(identity.content),
        this.cache.bytesOf(base),
      ]);
      return this.codec.encode(encoding, bytes, dictionary, base.digest);
    };
    return { encoding, weight, needsStore: true, make };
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
