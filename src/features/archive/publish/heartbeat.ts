import type { ScopedStore } from '../scoped-store.js';
import { isFull } from '../stores/store-calls.js';
import { BEAT_LIFE_MS, randomHex } from '../survey.js';

/** We stop relying on a beat before it expires, to allow for clocks that differ and for one slow call. */
const TRUSTED_FOR_MS = BEAT_LIFE_MS - 4 * 60_000;
/** How long a write that got no answer may still take effect. */
const LOST_WRITE_MS = 2 * 60_000;
/** A listing is not atomic. If only one beat were kept, it could miss both the new beat and the deleted one. */
const BEATS_KEPT = 2;

/** Tells other instances that this one runs a build. While the heartbeat goes on, no pruner deletes the build's files. */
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
    return term === this.term && this.ageMs < TRUSTED_FOR_MS;
  }

  async renew(): Promise<void> {
    const { instance } = this;
    const time = Date.now();
    const beat = this.beatName(time, 'running');
    await this.store.put('marks', beat);
    if (!this.beats.includes(beat)) this.beats.push(beat);
    if (instance !== this.instance) return;
    if (this.ageMs >= TRUSTED_FOR_MS) this.term++;
    this.renewedAt = Math.max(this.renewedAt, time);
    void this.deleteBeatsButLast(BEATS_KEPT);
  }

  /** Records that the instance has stopped. It never rejects, since the last beat expires by itself anyway. */
  async stop(isListed: boolean): Promise<void> {
    // If the write of our index may still arrive, the heartbeat must go on protecting its objects.
    if (this.beats.length === 0 || Date.now() - this.store.indexWriteLostAt < LOST_WRITE_MS) return;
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
    // If the delete fails, a pruner removes the beats later.
    return this.store
      .delete('marks', this.beats.splice(0, Math.max(0, this.beats.length - kept)))
      .catch(() => undefined);
  }
}

/** Begins with the time, so that the instance that started first has the lowest id. */
function newInstanceId(): string {
  return (Math.floor(Date.now() / 64) % 2 ** 24).toString(16).padStart(6, '0') + randomHex(3);
}
