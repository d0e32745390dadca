// This folder schedules work: it limits how many tasks run at once, and splits long jobs so that requests get a turn.

/** Runs `task` on each item, `width` at a time. After a failure it starts no more, and waits for the rest. */
export async function forEachInParallel<Item>(
  items: Iterable<Item>,
  width: number,
  task: (item: Item) => Promise<void>,
): Promise<void> {
  const waiting = [...items].reverse();
  const failures: unknown[] = [];
  const drain = async (): Promise<void> => {
    while (waiting.length > 0 && failures.length === 0) {
      await task(waiting.pop()!).catch((error: unknown) => failures.push(error));
    }
  };
  await Promise.all(Array.from({ length: width }, drain));
  if (failures.length > 0) throw failures[0];
}

/** Lets a bounded number of tasks run at once; the others wait their turn. */
export class Semaphore {
  private readonly waiting: (() => void)[] = [];

  constructor(private free: number) {}

  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.free > 0) this.free--;
    else await new Promise<void>((enter) => this.waiting.push(enter));
    try {
      return await task();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.free++;
    }
  }
}

/** Callers that ask for one key at the same time share one run of the task. */
export class SharedTasks<Key, Result> {
  private readonly running = new Map<Key, Promise<Result>>();

  has(key: Key): boolean {
    return this.running.has(key);
  }

  run(key: Key, task: () => Promise<Result>): Promise<Result> {
    let result = this.running.get(key);
    if (!result) {
      result = task().finally(() => this.running.delete(key));
      this.running.set(key, result);
    }
    return result;
  }
}

/** Rejects when `promise` takes longer than `ms`. The work behind it goes on. */
export function within<Result>(ms: number, promise: Promise<Result>, what: string): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error(`${what} took more than ${ms / 1000} s`)), ms);
    void promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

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

/** Starts `task` on the first call, and gives every call that same promise. */
export function once<Result>(task: () => Promise<Result>): () => Promise<Result> {
  let result: Promise<Result> | undefined;
  return () => (result ??= task());
}
