import type { ScopedStore } from './scoped-store.js';

/** An instance whose heartbeat has been silent for this long is taken to be gone. */
export const BEAT_LIFE_MS = 10 * 60_000;

/** One beat of an instance's heartbeat. All its data is in the object's name, so one listing reads every beat. */
export interface Beat {
  readonly name: string;
  readonly build: string;
  readonly instance: string;
  readonly time: number;
  readonly running: boolean;
}

/** When a build last ran, and whether any instance runs it now. */
export interface Usage {
  readonly lastRan: number;
  readonly running: boolean;
}

export function randomHex(bytes: number): string {
  return Buffer.from(crypto.getRandomValues(new Uint8Array(bytes))).toString('hex');
}

/** The name in `marks/` that asks the next publisher to upload this object again. */
export function damageReport(digest: string): string {
  return `${digest}.damaged`;
}

export function usageByBuild(beats: readonly Beat[], now: number): Map<string, Usage> {
  const stopped = new Set(beats.filter((beat) => !beat.running).map((beat) => beat.instance));
  const usage = new Map<string, Usage>();
  for (const { build, instance, time } of beats) {
    const isLive = !stopped.has(instance) && now - time < BEAT_LIFE_MS;
    usage.set(build, { lastRan: time, running: isLive || (usage.get(build)?.running ?? false) });
  }
  return usage;
}

export interface SurveyedBuild extends Usage {
  readonly id: string;
}

/** One look at the store: which builds it has, and which of them run. */
export interface Survey {
  /** Oldest first. */
  readonly beats: readonly Beat[];
  /** Objects that a reader found missing or damaged. */
  readonly damaged: ReadonlySet<string>;
  readonly time: number;
  /** When the listing of the builds began, by `performance.now()`. */
  readonly listedAt: number;
  /** Running ones first, then by when they last ran. */
  readonly builds: readonly SurveyedBuild[];
  /** The builds that have a heartbeat but no index. They are being published, or were abandoned half-way. */
  readonly unpublished: readonly SurveyedBuild[];
}

export async function takeSurvey(store: ScopedStore): Promise<Survey> {
  const beats: Beat[] = [];
  const damaged = new Set<string>();
  // Heartbeats are listed first, so that a build that is published between the two listings does not look abandoned.
  for (const name of (await store.list('marks')).keys()) {
    const [subject = '', instance = '', time, state] = name.split('.');
    if (state === undefined) damaged.add(subject);
    else beats.push({ name, build: subject, instance, time: Number(time), running: state === 'running' });
  }
  beats.sort((a, b) => a.time - b.time);
  const listedAt = performance.now();
  const published = await store.listBuilds();
  const time = Date.now();
  const usage = usageByBuild(beats, time);
  const describe = (id: string): SurveyedBuild => ({
    id,
    ...(usage.get(id) ?? { lastRan: 0, running: false }),
  });
  return {
    time,
    listedAt,
    beats,
    damaged,
    builds: [...published]
      .map(describe)
      .sort((a, b) => Number(b.running) - Number(a.running) || b.lastRan - a.lastRan),
    unpublished: [...usage.keys()].filter((id) => !published.has(id)).map(describe),
  };
}
