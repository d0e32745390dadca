import { ArchivedBuilds } from '../read/archived-builds.js';
import type { ScopedStore } from '../scoped-store.js';
import { isFull, mayYetTakeEffect } from '../stores/store-calls.js';
import { BEAT_LIFE_MS, damageReport, type Survey, survey } from '../survey.js';
import {
  DELETE_WINDOW_MS,
  type Deletion,
  listPending,
  newPendingName,
  postPending,
  withdrawPending,
} from './pending-deletions.js';
import type { Retention } from './retention.js';

const DAY_MS = 24 * 60 * 60_000;

export function expiredBuilds({ builds, time }: Survey, { keepBuilds, keepDays }: Retention): string[] {
  return builds
    .slice(keepBuilds)
    .filter(({ running, lastRan }) => !running && time - lastRan >= keepDays * DAY_MS)
    .map(({ id }) => id);
}

export interface PruneResult extends Deletion {
  readonly bytes: number;
}

export interface PruneOptions {
  readonly dryRun?: boolean;
  /** Also looks for stray objects where nothing suggests that there are any. */
  readonly thorough?: boolean;
  /** A survey that was just made. It also makes the run routine: one that another pruner can be left to do. */
  readonly found?: Survey;
}

/** A build that this instance is publishing, and whose objects it therefore knows. */
export interface Spared {
  readonly id: string;
  readonly objects: { has(digest: string): boolean };
}

interface Plan extends Deletion {
  /** False where we cannot tell which objects are needed, and so delete none. */
  readonly sweeps: boolean;
}

const NOTHING: PruneResult = { builds: [], objects: [], bytes: 0 };
const DELETE_BATCH = 1000;

/** Deletes builds and the objects that only they need. See `Deletion` for why that is safe beside publishers. */
export class Pruner {
  constructor(
    private readonly store: ScopedStore,
    private readonly choose: (found: Survey) => readonly string[],
    private readonly archived: ArchivedBuilds = new ArchivedBuilds(store),
    private readonly spared?: Spared,
  ) {}

  async run({ dryRun = false, thorough = false, found }: PruneOptions = {}): Promise<PruneResult> {
    const { store, archived } = this;
    const first = found ?? (await survey(store));
    const { live, expired } = await listPending(store);
    const chosen = this.choose(first);
    const hasLeftovers = expired.length > 0 || first.unpublished.some(({ running }) => !running);
    if ((!thorough && !hasLeftovers && chosen.length === 0) || (found && live.length > 0)) {
      if (!dryRun) await store.delete('marks', outdatedBeats(first));
      return NOTHING;
    }

    const { builds, sweeps } = await this.plan(first, chosen, []);
    // An index names its objects. Only strays take a listing of them all.
    const searches =
      sweeps && (thorough || hasLeftovers || builds.some((id) => archived.stateOf(id) !== 'known'));
    const sizes = searches
      ? await store.list('objects')
      : new Map(Array.from(archived.urls.objectsOf(builds), ({ digest, size }) => [digest, size]));
    const resultOf = ({ builds: gone, objects }: Deletion): PruneResult => ({
      builds: gone,
      objects,
      bytes: objects.reduce((sum, digest) => sum + sizes.get(digest)!, 0),
    });
    const proposed = sweeps
      ? await this.plan(first, builds, [...sizes.keys()])
      : { builds, objects: [], sweeps };
    if (dryRun) return resultOf(proposed);

    const done =
      proposed.builds.length + proposed.objects.length > 0 ? await this.carryOut(proposed) : proposed;
    // The beats of a build that is gone, like an expired pending deletion, tell a later run to sweep.
    const isSwept = proposed.sweeps && done.sweeps;
    const orphans = isSwept ? orphanedMarks(first, done, searches ? sizes : undefined) : [];
    await store.delete('marks', [...new Set([...outdatedBeats(first), ...orphans])]);
    if (isSwept) await store.delete('prunes', expired);
    return resultOf(done);
  }

  private async carryOut(proposed: Plan): Promise<Plan> {
    const { store } = this;
    const deadline = Date.now() + DELETE_WINDOW_MS;
    const pending = await newPendingName(store);
    const early = await this.announce(pending, proposed, deadline);
    let plan: Plan | undefined;
    try {
      plan = await this.confirm(proposed);
      await this.delete(plan, deadline);
    } catch (error) {
      // A delete that may yet take effect must stay pending until that expires.
      if (!plan || !mayYetTakeEffect(error)) await withdrawPending(store, pending).catch(() => undefined);
      throw error;
    }
    await withdrawPending(store, pending);
    return { ...plan, builds: [...early, ...plan.builds] };
  }

  /**
   * Where a store is too full to record a pending deletion, no publisher can write a heartbeat either. So we
   * delete unannounced, in growing steps, until the record fits. Returns the builds that went so.
   */
  private async announce(pending: string, proposed: Plan, deadline: number): Promise<string[]> {
    const gone: string[] = [];
    for (let step = 0; ; step = step * 4 + 4) {
      try {
        await postPending(this.store, pending, proposed);
        return gone;
      } catch (error) {
        if (!isFull(error) || step > proposed.objects.length * 4 + 4) throw error;
      }
      const { builds, objects } = await this.confirm(proposed);
      await this.delete({ builds, objects: objects.slice(0, step) }, deadline);
      gone.push(...builds);
    }
  }

  private async confirm(proposed: Plan): Promise<Plan> {
    const again = await survey(this.store);
    return this.plan(
      again,
      this.choose(again).filter((id) => proposed.builds.includes(id)),
      proposed.objects,
    );
  }

  /** Indexes go first, so that no listed build lacks an object. */
  private async delete({ builds, objects }: Deletion, deadline: number): Promise<void> {
    for (const [folder, names] of [
      ['builds', builds.map((id) => `${id}.json`)],
      ['objects', objects],
    ] as const) {
      for (let start = 0; start < names.length; start += DELETE_BATCH) {
        if (Date.now() > deadline) throw new Error('pruning ran out of time, and goes on in the next round');
        await this.store.delete(folder, names.slice(start, start + DELETE_BATCH));
      }
    }
  }

  private async plan(found: Survey, chosen: readonly string[], candidates: readonly string[]): Promise<Plan> {
    const { archived, spared } = this;
    const listed = found.builds.map(({ id }) => id);
    archived.adopt(found);
    await archived.load(listed);
    const builds = chosen.filter((id) => archived.stateOf(id) !== 'newer');
    const staying = listed.filter((id) => !builds.includes(id));
    const isPublishing = found.unpublished.some(({ id, running }) => running && id !== spared?.id);
    if (isPublishing || staying.some((id) => archived.stateOf(id) !== 'known'))
      return { builds, objects: [], sweeps: false };
    const unneeded = new Set(candidates.filter((digest) => !spared?.objects.has(digest)));
    if (unneeded.size > 0) for (const { digest } of archived.urls.objectsOf(staying)) unneeded.delete(digest);
    return { builds, objects: [...unneeded], sweeps: true };
  }
}

/** Once it has expired, a beat only matters if it is the build's newest. */
function outdatedBeats({ beats, time }: Survey): string[] {
  const newest = new Map(beats.map((beat) => [beat.build, beat]));
  return beats
    .filter((beat) => time - beat.time > BEAT_LIFE_MS && newest.get(beat.build) !== beat)
    .map(({ name }) => name);
}

/** The beats and damage reports of what is gone. `stored` is all objects, where they were listed. */
function orphanedMarks(
  { beats, damaged, unpublished }: Survey,
  deleted: Deletion,
  stored: ReadonlyMap<string, number> | undefined,
): string[] {
  const givenUp = unpublished.filter(({ running }) => !running).map(({ id }) => id);
  const goneBuilds = new Set([...deleted.builds, ...givenUp]);
  const goneObjects = new Set(deleted.objects);
  return [
    ...beats.filter(({ build }) => goneBuilds.has(build)).map(({ name }) => name),
    ...[...damaged]
      .filter((digest) => goneObjects.has(digest) || stored?.has(digest) === false)
      .map(damageReport),
  ];
}
