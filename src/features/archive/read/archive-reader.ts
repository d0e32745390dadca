import { within } from '../../../core/tasks/concurrency.js';
import { memoize } from '../../../core/tasks/work.js';
import { encodeQuery, spellingsOf } from '../../../core/text/url-text.js';
import { urlKey } from '../build-index.js';
import type { ArchivedFile, Found, OtherBuilds } from '../other-builds.js';
import type { ScopedStore } from '../scoped-store.js';
import type { ArchivedBuilds } from './archived-builds.js';
import { ObjectReader } from './object-reader.js';
import type { Version } from './url-table.js';

/** A hit on older knowledge first asks whether the build was withdrawn, but waits only briefly. */
const FRESH_FOR_MS = 5000;
const BRIEF_WAIT_MS = 500;
/** A query such as `?v=4` or a dictionary, which no build has, stops costing listings after this many. */
const MOST_FRUITLESS_CHECKS = 3;
const MOST_REMEMBERED = 5000;
const CHEAP_WAIT_MS = 1000;

type LookUp = () => ArchivedFile | undefined;

/** Finds the files of other builds for requests. */
export class ArchiveReader implements OtherBuilds {
  private readonly objects: ObjectReader;
  private readonly fileOf = memoize((version: Version): ArchivedFile => {
    const { path, query, immutable, modified } = version;
    const content = this.objects.contentOf(version);
    return { path, hasVersionQuery: query !== '', immutable, modifiedMs: modified, content };
  });
  private readonly fruitlessChecks = new Map<string, number>();
  /** All requests that share a listing share the reading of its builds. */
  private readonly loadAfter = memoize((listing: Promise<void>) => listing.then(() => this.archived.load()));
  private freshenedAt = -Infinity;
  private freshening?: Promise<void>;

  constructor(
    store: ScopedStore,
    private readonly archived: ArchivedBuilds,
  ) {
    this.objects = new ObjectReader(store);
  }

  find(path: string, query: string): Found {
    const lookUp = this.lookUpFor(path, ['', encodeQuery(query)]);
    const known = lookUp();
    return known ? this.confirmed(known, lookUp) : this.search(lookUp);
  }

  findKnown(path: string, query: string): Found {
    const lookUp = this.lookUpFor(path, ['', encodeQuery(query)]);
    const known = lookUp();
    return known && this.confirmed(known, lookUp);
  }

  findVersion(path: string, query: string): Found {
    const lookUp = this.lookUpFor(path, [encodeQuery(query)]);
    const known = lookUp();
    if (known) return Promise.resolve(this.confirmed(known, lookUp)).catch(() => undefined);
    return this.searchIfCheap(urlKey(path, query.slice(0, 100)), lookUp);
  }

  findContent(digest: string, fits: (file: ArchivedFile) => boolean): Found {
    const lookUp = (): ArchivedFile | undefined =>
      this.archived.urls
        .versionsOf(digest)
        .map(this.fileOf)
        .find((file) => file.immutable && fits(file));
    return lookUp() ?? this.searchIfCheap(digest, lookUp);
  }

  /** For a request that has an answer anyway. */
  private searchIfCheap(key: string, lookUp: LookUp): Found {
    const checks = this.fruitlessChecks.get(key) ?? 0;
    if (checks >= MOST_FRUITLESS_CHECKS || !this.archived.canSpareListing) return undefined;
    const noteMiss = (): undefined => {
      if (this.fruitlessChecks.size >= MOST_REMEMBERED) this.fruitlessChecks.clear();
      this.fruitlessChecks.set(key, checks + 1);
    };
    return within(CHEAP_WAIT_MS, this.search(lookUp), 'The archive').then(
      (file) => file ?? noteMiss(),
      () => undefined,
    );
  }

  private confirmed(known: ArchivedFile, lookUp: LookUp): Found {
    const isFresh = performance.now() - Math.max(this.archived.listedAt, this.freshenedAt) < FRESH_FOR_MS;
    if (isFresh) return known;
    // A build that is gone may have shared the URL with one that we have not read yet.
    return (this.freshening ??= this.freshen()).then(() => lookUp() ?? this.search(lookUp));
  }

  private async freshen(): Promise<void> {
    await within(BRIEF_WAIT_MS, this.archived.relist(), 'The archive').catch(() => undefined);
    this.freshenedAt = performance.now();
    this.freshening = undefined;
  }

  /** Ends as soon as any build that is read has the URL, and else once all of a new listing are read. */
  private search(lookUp: LookUp): Promise<ArchivedFile | undefined> {
    return new Promise((resolve, reject) => {
      const check = (): void => {
        const file = lookUp();
        if (file) resolve(file);
      };
      this.archived.watchers.add(check);
      void this.loadAfter(this.archived.relist())
        .finally(() => {
          this.archived.watchers.delete(check);
          check();
        })
        .then(() => resolve(undefined), reject);
    });
  }

  /** A search looks again after each build that it reads, so the spellings are worked out once. */
  private lookUpFor(path: string, queries: readonly string[]): LookUp {
    const spellings = spellingsOf(path);
    return () => this.lookUp(spellings, queries);
  }

  private lookUp(spellings: readonly string[], queries: readonly string[]): ArchivedFile | undefined {
    let best: Version | undefined;
    for (const spelling of spellings) {
      for (const version of this.archived.urls.versionsAt(spelling)) {
        if (queries.includes(version.query) && (!best || version.published > best.published)) best = version;
      }
    }
    return best && this.fileOf(best);
  }
}
