import type { RunMark } from '../marks.js';

/** A publisher that is getting on renews its mark this often. */
export const PROGRESS_MARK_MS = 2000;
const STALLED_AFTER_MS = 5000;

/**
 * The instances of a new release boot together, and need one upload between them. Each waits while one with
 * a lower id is active. A mistake here only costs uploads.
 */
export class UploadTurns {
  /** By our own clock, in case a mark's is ahead. */
  private readonly firstSeen = new Map<string, number>();

  isAnothersTurn(runs: readonly RunMark[], build: string, instance: string): boolean {
    const latest = new Map(runs.filter((mark) => mark.build === build).map((mark) => [mark.instance, mark]));
    const seniors = [...latest.values()].filter((mark) => mark.running && mark.instance < instance);
    const now = Date.now();
    for (const { name } of seniors) if (!this.firstSeen.has(name)) this.firstSeen.set(name, now);
    return seniors.some(
      ({ name, time }) => now - Math.min(time, this.firstSeen.get(name)!) < STALLED_AFTER_MS,
    );
  }
}
