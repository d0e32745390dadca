import type { ScopedStore } from '../scoped-store.js';
import { isFull } from '../stores/store-calls.js';
import { BEAT_LIFE_MS, randomHex } from '../survey.js';

/** How long we rely on a beat: its life, less the time for clocks that differ and for one slow call. */
const RELIED_ON_MS = BEAT_LIFE_MS - 4 * 60_000;
const STRAY_WRITE_MS = 2 * 60_000;
/** A listing is no snapshot, and could miss both a beat that is new and the one that it replaced. */
const BEATS_KEPT = 2;

/** An instance's word that it runs a build. While that holds, no pruner touches what the build needs. */
export class Heartbeat {
  instance: string = newInstanceId();
  /** Goes up after each gap in the heartbeat. What was learnt of the store in an earlier term may be out of date. */
  term: number = 0;
  private renewedAt = -Infinity;
  private readonly beats: string[] = [];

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
    const beat = this.beatName(time, 'running');
    await this.store.put('marks', beat);
    if (!this.beats.includes(beat)) this.beats.push(beat);
    if (instance !== this.instance) return;
    if (this.ageMs >= RELIED_ON_MS) this.term++;
    this.renewedAt = Math.max(this.renewedAt, time);
    void this.deleteBeatsButLast(BEATS_KEPT);
  }

  /** Never rejects: without this, the last beat just expires. */
  async stop(isListed: boolean): Promise<void> {
    // An index that may still arrive needs its objects spared.
    if (this.beats.length === 0 || Date.now() - this.store.indexStrayedAt < STRAY_WRITE_MS) return;
    const beat = this.beatName(Date.now(), 'stopped');
    this.instance = newInstanceId();
    this.renewedAt = -Infinity;
    try {
      await this.store.putOnce('marks', beat);
      this.beats.push(beat);
      await this.deleteBeatsButLast(BEATS_KEPT);
    } catch (error) {
      // A beat that stays would keep a pruner from making room.
      if (isFull(error) && !isListed) await this.deleteBeatsButLast(0);
    }
  }

  private beatName(time: number, state: 'running' | 'stopped'): string {
    return `${this.build}.${this.instance}.${time}.${state}`;
  }

  private deleteBeatsButLast(kept: number): Promise<void> {
    // A pruner clears up what this leaves.
    return this.store
      .delete('marks', this.beats.splice(0, Math.max(0, this.beats.length - kept)))
      .catch(() => undefined);
  }
}

/** Begins with the time, so that of instances that start together the first has the lowest. */
function newInstanceId(): string {
  return (Math.floor(Date.now() / 64) % 2 ** 24).toString(16).padStart(6, '0') + randomHex(3);
}
