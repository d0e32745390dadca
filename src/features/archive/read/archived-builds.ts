import type { Log } from '../../../core/messages/log.js';
import { Budget } from '../../../core/tasks/budget.js';
import { forEachInParallel, SharedTasks } from '../../../core/tasks/concurrency.js';
import { pause } from '../pause.js';
import { type IndexedFile, parseIndex, type UnusableIndex } from '../build-index.js';
import type { ScopedStore } from '../scoped-store.js';
import type { Survey } from '../survey.js';
import { UrlTable } from './url-table.js';

const PARALLEL_READS = 4;
const REREAD_UNUSABLE_AFTER_MS = 5000;
/** Requests can cause `BURST` listings that are `SPACING_MS` apart, and after that one listing every `REFILL_MS`. */
const SPACING_MS = 200;
const BURST = 20;
const REFILL_MS = 2100;
const MAX_CONFLICTS_NAMED = 20;

/** What this instance has read of the store's indexes. Look-ups, publishing and pruning all share it. */
export class ArchivedBuilds {
  readonly urls: UrlTable = new UrlTable();
  /** The builds of the latest listing, with those most likely to be asked for first. */
  listed: readonly string[] = [];
  listedAt: number = -Infinity;
  /** Called whenever a build has been read. */
  readonly watchers: Set<() => void> = new Set();
  private readonly unusable = new Map<string, { reason: UnusableIndex; at: number }>();
  private readonly reads = new SharedTasks<string, void>();
  private readonly conflicts = new Set<string>();
  private readonly listingBudget = new Budget();
  private lastListing: Promise<unknown> = Promise.resolve();
  private nextListing?: Promise<void>;
  private relistedAt = -Infinity;

  constructor(
    private readonly store: ScopedStore,
    private readonly log?: Log,
  ) {}

  /** Half of the budget is kept for requests that cannot be answered without a listing. This says if the rest has room. */
  get canSpareListing(): boolean {
    return this.listingBudget.debtMs < (BURST / 2) * REFILL_MS;
  }

  /** Uses a survey's list of builds as the latest listing. */
  adopt({ builds, listedAt }: Survey): void {
    const ids = builds.map(({ id }) => id);
    this.update(ids, listedAt);
  }

  /**
   * Resolves after a listing that began after this call. Callers that wait at the same time share one listing.
   * It keeps to a budget, since anyone's request can cause it and a listing costs money.
   */
  relist(): Promise<void> {
    return (this.nextListing ??= this.lastListing.then(async () => {
      const spacingMs = this.relistedAt + SPACING_MS - performance.now();
      const waitMs = Math.max(spacingMs, this.listingBudget.debtMs - BURST * REFILL_MS);
      if (waitMs > 0) await pause(waitMs, this.store.calls.closed);
      this.nextListing = undefined;
      const startedAt = (this.relistedAt = performance.now());
      this.listingBudget.spend(REFILL_MS);
      const listing = this.store.listBuilds({ resendMs: 1500, timeoutMs: 10_000 });
      this.lastListing = listing.catch(() => undefined);
      const [now, before] = [await listing, new Set(this.listed)];
      const added = [...now].filter((id) => !before.has(id));
      this.update([...added, ...this.listed.filter((id) => now.has(id))], startedAt);
    }));
  }

  stateOf(id: string): 'known' | UnusableIndex {
    return this.urls.has(id) ? 'known' : (this.unusable.get(id)?.reason ?? 'absent');
  }

  /** Reads the indexes that have not been read yet. If one fails, the others are still read. */
  async load(ids: readonly string[] = this.listed): Promise<void> {
    const failures: unknown[] = [];
    const isDue = (id: string): boolean =>
      !this.urls.has(id) &&
      performance.now() - (this.unusable.get(id)?.at ?? -Infinity) > REREAD_UNUSABLE_AFTER_MS;
    await forEachInParallel(ids.filter(isDue), PARALLEL_READS, async (id) => {
      if (failures.length >= PARALLEL_READS || !isDue(id)) return;
      await this.reads.run(id, () => this.read(id)).catch((error: unknown) => failures.push(error));
    });
    if (failures.length > 0) throw failures[0];
  }

  /** Warns if another build has different bytes at an immutable URL of the running build. Each URL is named once. */
  warnOfConflicts(own: readonly IndexedFile[]): void {
    const differs = ({ path, query, sha256 }: IndexedFile): boolean =>
      this.urls.versionsAt(path).some((other) => other.query === query && other.sha256 !== sha256);
    const urls = own
      .filter((file) => file.immutable && differs(file))
      .map(({ path, query }) => (query ? `${path}?${query}` : path))
      .filter((url) => !this.conflicts.has(url));
    if (urls.length === 0) return;
    for (const url of urls) this.conflicts.add(url);
    const more = urls.length > MAX_CONFLICTS_NAMED ? ` and ${urls.length - MAX_CONFLICTS_NAMED} more` : '';
    this.log?.warn(
      `An archived build has other bytes at the same URL: ${urls.sort().slice(0, MAX_CONFLICTS_NAMED).join(', ')}${more}. This build ` +
        "serves its own, but caches may hold the others. Make the front-end build change a file's fingerprint whenever it changes the file.",
    );
  }

  private update(ids: readonly string[], startedAt: number): void {
    if (startedAt < this.listedAt) return;
    const now = new Set(ids);
    this.listed = ids;
    this.listedAt = startedAt;
    this.urls.keepOnly(now);
    for (const id of this.unusable.keys()) if (!now.has(id)) this.unusable.delete(id);
  }

  private async read(id: string): Promise<void> {
    const bytes = await this.store.get('builds', `${id}.json`);
    if (!bytes) return;
    const index = parseIndex(bytes);
    if (typeof index === 'object' && this.urls.add(id, index)) {
      this.unusable.delete(id);
      for (const watcher of this.watchers) watcher();
      return;
    }
    const reason = index === 'newer' ? index : 'damaged';
    if (!this.unusable.has(id)) {
      this.log?.warn(
        reason === 'newer'
          ? `The archived build ${id} has a newer format, and is left alone. Upgrade nestjs-assets to serve it.`
          : `The index of the archived build ${id} is damaged. Run that build again, or remove it.`,
      );
    }
    this.unusable.set(id, { reason, at: performance.now() });
  }
}
