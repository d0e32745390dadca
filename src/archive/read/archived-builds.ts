import type { Log } from '../../messages/log.js';
import { forEachInParallel, SharedTasks } from '../../tasks/concurrency.js';
import { parseIndex, type UnusableIndex } from '../build-index.js';
import type { ScopedStore } from '../scoped-store.js';
import { UrlTable } from './url-table.js';

const PARALLEL_READS = 4;
const REREAD_UNUSABLE_AFTER_MS = 5000;

/** What this instance has read of the store's indexes. Look-ups, publishing and pruning all share it. */
export class KeptBuilds {
  readonly urls: UrlTable = new UrlTable();
  /** The builds of the latest listing, with those most likely to be asked for first. */
  listed: readonly string[] = [];
  listedAt: number = -Infinity;
  /** Called whenever a build has been read. */
  readonly watchers: Set<() => void> = new Set();
  private readonly unusable = new Map<string, { reason: UnusableIndex; at: number }>();
  private readonly reads = new SharedTasks<string, void>();

  constructor(
    private readonly store: ScopedStore,
    private readonly log?: Log,
  ) {}

  /** Takes a listing that began at `startedAt`. One that is not `ranked` has its new builds put first. */
  update(ids: readonly string[], startedAt: number, ranked: boolean): void {
    if (startedAt < this.listedAt) return;
    const [now, before] = [new Set(ids), new Set(this.listed)];
    this.listed = ranked
      ? ids
      : [...ids.filter((id) => !before.has(id)), ...this.listed.filter((id) => now.has(id))];
    this.listedAt = startedAt;
    this.urls.keepOnly(now);
    for (const id of this.unusable.keys()) if (!now.has(id)) this.unusable.delete(id);
  }

  stateOf(id: string): 'known' | UnusableIndex {
    return this.urls.has(id) ? 'known' : (this.unusable.get(id)?.reason ?? 'absent');
  }

  /** Reads those that are not known yet. One that fails does not keep the others from being read. */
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
