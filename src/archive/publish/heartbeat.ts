import { LEASE_MS, randomHex } from '../marks.js';
import type { ScopedStore } from '../scoped-store.js';
import { isFull } from '../stores/store-faults.js';

/** How long we rely on a mark: its lease, less the time for clocks that differ and for one slow call. */
const RELIED_ON_MS = LEASE_MS - 4 * 60_000;
const STRAY_WRITE_MS = 2 * 60_000;
/** A listing is no snapshot, and could miss both a mark that is new and the one that it replaced. */
const MARKS_KEPT = 2;

/** An instance's word that it runs a build. While that holds, no pruner touches what the build needs. */
export class Lease {
  instance: string = newInstanceId();
  /** Goes up after each gap in the lease. What was learnt of the store in an earlier term may be out of date. */
  term: number = 0;
  private renewedAt = -Infinity;
  private readonly marks: string[] = [];

  constructor(
    private readonly store: ScopedStore,
    private readonly build: string,
  ) {}

  get ageMs(): number {
    return Date.now() - this.renewedAt;
  }

  isUnbrokenSince(term: number | undefined): boolean {
    return term === this.term && this.ageMs < RELIED_ON_MS;
  }

  async renew(): Promise<void> {
    const { instance } = this;
    const time = Date.now();
    const mark = this.markOf(time, 'running');
    await this.store.put('marks', mark);
    if (!this.marks.includes(mark)) this.marks.push(mark);
    if (instance !== this.instance) return;
    if (this.ageMs >= RELIED_ON_MS) this.term++;
    this.renewedAt = Math.max(this.renewedAt, time);
    void this.deleteMarksButLast(MARKS_KEPT);
  }

  /** Never rejects: without this, the lease just runs out. */
  async release(isListed: boolean): Promise<void> {
    // An index that may still arrive needs its objects spared.
    if (this.marks.length === 0 || Date.now() - this.store.indexStrayedAt < STRAY_WRITE_MS) return;
    const mark = this.markOf(Date.now(), 'stopped');
    this.instance = newInstanceId();
    this.renewedAt = -Infinity;
    try {
      await this.store.putOnce('marks', mark);
      this.marks.push(mark);
      await this.deleteMarksButLast(MARKS_KEPT);
    } catch (error) {
      // A mark that stays would keep a pruner from making room.
      if (isFull(error) && !isListed) await this.deleteMarksButLast(0);
    }
  }

  private markOf(time: number, state: 'running' | 'stopped'): string {
    return `${this.build}.${this.instance}.${time}.${state}`;
  }

  private deleteMarksButLast(kept: number): Promise<void> {
    // A pruner clears up what this leaves.
    return this.store
      .delete('marks', this.marks.splice(0, Math.max(0, this.marks.length - kept)))
      .catch(() => undefined);
  }
}

/** Begins with the time, so that of instances that boot together the first has the lowest. */
function newInstanceId(): string {
  return (Math.floor(Date.now() / 64) % 2 ** 24).toString(16).padStart(6, '0') + randomHex(3);
}
