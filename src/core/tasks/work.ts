import { setImmediate as nextTurn } from 'node:timers/promises';

/**
 * A job made of short synchronous steps, with a `yield` after each. Startup runs it with `runInSlices`, and a reload
 * inside `url()`, which cannot await, runs the same job with `runToEnd`. Synchronous reads are also several times
 * faster than the thread pool on small files, and keep only one file open.
 */
export type Work<Result> = Generator<void, Result, void>;

const SLICE_MS = 10;

export function runToEnd<Result>(work: Work<Result>): Result {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Lets the event loop turn between slices of the job. The first slice runs before it returns. */
export async function runInSlices<Result>(
  work: Work<Result>,
  firstSliceMs: number = SLICE_MS,
): Promise<Result> {
  let sliceEnd = performance.now() + firstSliceMs;
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
    if (performance.now() < sliceEnd) continue;
    await nextTurn();
    sliceEnd = performance.now() + SLICE_MS;
  }
}
