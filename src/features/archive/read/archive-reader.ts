import type { Content } from '../../../core/files/content.js';
import { within } from '../../../core/tasks/concurrency.js';
import { memoize } from '../../../core/tasks/memoize.js';
import { encodeQuery, spellingsOf } from '../../../core/text/url-text.js';
import { urlKey } from '../build-index.js';
import type { ArchivedBuilds } from './archived-builds.js';
import type { ObjectReader } from './object-reader.js';
import type { Version } from './url-table.js';

/** If our listing of the builds is older than this, a file is sent only after a brief check that its build still exists. */
const FRESH_FOR_MS = 5000;
const BRIEF_WAIT_MS = 500;
/** After this many searches for something that no build has, such as `app.js?v=4`, the store is no longer asked for it. */
const MAX_FAILED_SEARCHES = 3;
const MAX_REMEMBERED_SEARCHES = 5000;
const OPTIONAL_SEARCH_WAIT_MS = 1000;

/** A file of an earlier or later build. */
export interface ArchivedFile {
  readonly path: string;
  readonly modifiedMs: number;
  readonly hasVersionQuery: boolean;
  readonly immutable: boolean;
  readonly content: Content;
}

/** An answer that is already in memory comes without a promise. */
export type Found = ArchivedFile | undefined | Promise<ArchivedFile | undefined>;

type LookUp = () => ArchivedFile | undefined;

/** Finds the files of other builds for requests. A URL here is a decoded path and its raw query. */
export class ArchiveReader {
  private readonly fileOf = memoize((version: Version): ArchivedFile => {
    const { path, query, immutable, modified } = version;
    const content = this.objects.contentOf(version);
    return { path, hasVersionQuery: query !== '', immutable, modifiedMs: modified, content };
  });
  private readonly failedSearches = new Map<string, number>();
  /** All requests that share a listing share the reading of its builds. */
  private readonly loadAfter = memoize((listing: Promise<void>) => listing.then(() => this.archived.load()));
  private freshenedAt = -Infinity;
  private freshening?: Promise<void>;

  constructor(
    private readonly objects: ObjectReader,
    private readonly archived: ArchivedBuilds,
  ) {}

  /** Finds a file of any build that was published before the call. Rejects if the store cannot be read. */
  find(path: string, query: string): Found {
    const lookUp = this.lookUpFor(path, ['', encodeQuery(query)]);
    const known = lookUp();
    return known ? this.ifStillPublished(known, lookUp) : this.search(lookUp);
  }

  /** Searches only the indexes that were already read. It is for an unlikely URL, such as `wp-login.php`. */
  findKnown(path: string, query: string): Found {
    const lookUp = this.lookUpFor(path, ['', encodeQuery(query)]);
    const known = lookUp();
    return known && this.ifStillPublished(known, lookUp);
  }

  /** Finds `app.js?1f2e3d4c` where the running build has a plain `app.js`. Waits briefly, and never rejects. */
  findVersion(path: string, query: string): Found {
    const lookUp = this.lookUpFor(path, [encodeQuery(query)]);
    const known = lookUp();
    if (known) return Promise.resolve(this.ifStillPublished(known, lookUp)).catch(() => undefined);
    return this.searchWithinBudget(urlKey(path, query.slice(0, 100)), lookUp);
  }

  /** Finds an immutable file that has this hash and that `fits` accepts. Waits briefly, and never rejects. */
  findContent(digest: string, fits: (file: ArchivedFile) => boolean): Found {
    const lookUp = (): ArchivedFile | undefined =>
      this.archived.urls
        .versionsOf(digest)
        .map(this.fileOf)
        .find((file) => file.immutable && fits(file));
    return lookUp() ?? this.searchWithinBudget(digest, lookUp);
  }

  /** Searches only while the budget of listings has room. It is for a request that can be answered without the archive. */
  private searchWithinBudget(key: string, lookUp: LookUp): Found {
    const failures = this.failedSearches.get(key) ?? 0;
    if (failures >= MAX_FAILED_SEARCHES || !this.archived.canSpareListing) return undefined;
    const noteMiss = (): undefined => {
      if (this.failedSearches.size >= MAX_REMEMBERED_SEARCHES) this.failedSearches.clear();
      this.failedSearches.set(key, failures + 1);
    };
    return within(OPTIONAL_SEARCH_WAIT_MS, this.search(lookUp), 'The archive').then(
      (file) => file ?? noteMiss(),
      () => undefined,
    );
  }

  private ifStillPublished(known: ArchivedFile, lookUp: LookUp): Found {
    const isFresh = performance.now() - Math.max(this.archived.listedAt, this.freshenedAt) < FRESH_FOR_MS;
    if (isFresh) return known;
    // If the file's build was removed, a build that we have not read yet may have the same URL.
    return (this.freshening ??= this.freshen()).then(() => lookUp() ?? this.search(lookUp));
  }

  private async freshen(): Promise<void> {
    await within(BRIEF_WAIT_MS, this.archived.relist(), 'The archive').catch(() => undefined);
    this.freshenedAt = performance.now();
    this.freshening = undefined;
  }

  /** Lists the builds again and reads the new ones. It ends as soon as one has the file, or when all have been read. */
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
    return () => {
      let best: Version | undefined;
      for (const spelling of spellings) {
        for (const version of this.archived.urls.versionsAt(spelling)) {
          if (queries.includes(version.query) && (!best || version.published > best.published))
            best = version;
        }
      }
      return best && this.fileOf(best);
    };
  }
}
