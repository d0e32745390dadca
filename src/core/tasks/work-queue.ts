import { Semaphore } from './concurrency.js';

/** Jobs of up to this many bytes share the first lane. */
const FIRST_LANE_BYTES = 256 * 1024;
const LANE_GROWTH = 4;

/**
 * Limits how many jobs run at once. Each lane takes jobs of up to four times the size of the lane before, so a job never
 * waits behind one of many times its size. Each lane runs half as many at once as the lane before, and at least one.
 */
export class WorkQueue {
  private readonly lanes: Semaphore[] = [];

  constructor(private readonly firstLaneWidth: number) {}

  run<Result>(bytes: number, job: () => Promise<Result>): Promise<Result> {
    let lane = 0;
    while (bytes > FIRST_LANE_BYTES * LANE_GROWTH ** lane) lane++;
    this.lanes[lane] ??= new Semaphore(Math.max(1, this.firstLaneWidth >> lane));
    return this.lanes[lane]!.run(job);
  }
}
