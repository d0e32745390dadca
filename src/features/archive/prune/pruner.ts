import { ArchivedBuilds } from '../read/archived-builds.js';
import type { ScopedStore } from '../scoped-store.js';
import { isFull, mayYetTakeEffect } from '../stores/store-calls.js';
import { BEAT_LIFE_MS, damageReport, type Survey, takeSurvey } from '../survey.js';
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
  /** Always lists every object, to find those that no build needs. By default only signs of leftovers cause that listing. */
  readonly thorough?: boolean;
  /** The survey that a running instance has just made. With it, the run is skipped if another pruner is at work. */
  readonly survey?: Survey;
}

/** The build that this instance is publishing. Its objects are kept although no index may name them yet. */
export interface OwnUpload {
  readonly id: string;
  readonly objects: { has(digest: string): boolean };
}

interface Plan extends Deletion {
  /** False where we cannot tell which objects are needed, and so delete none. */
  readonly canDeleteObjects: boolean;
}

const NOTHING: PruneResult = { builds: [], objects: [], bytes: 0 };
const DELETE_BATCH = 1000;

/** Deletes builds and the objects that only they need. `Deletion` explains why this is safe while others publish. */
export class Pruner {
  constructor(
    private readonly store: ScopedStore,
    private readonly choose: (survey: Survey) => readonly string[],
    private readonly archived: ArchivedBuilds = new ArchivedBuilds(store),
    private readonly ownUpload?: OwnUpload,
  ) {}

  async run({ dryRun = false, thorough = false, survey }: PruneOptions = {}): Promise<PruneResult> {
    const { store, archived } = this;
    const initial = survey ?? (await takeSurvey(store));
    const { live, expired } = await listPending(store);
    const chosen = this.choose(initial);
    const hasLeftovers = expired.length > 0 || initial.unpublished.some(({ running }) => !running);
    if ((!thorough && !hasLeftovers && chosen.length === 0) || (survey && live.length > 0)) {
      if (!dryRun) await store.delete('marks', outdatedBeats(initial));
      return NOTHING;
    }

    const { builds, canDeleteObjects } = await this.plan(initial, chosen, []);
    // A build's index names its objects. Only a search for objects that no index names has to list them all.
    const listsAllObjects =
      canDeleteObjects && (thorough || hasLeftovers || builds.some((id) => archived.stateOf(id) !== 'known'));
    const sizes = listsAllObjects
      ? await store.list('objects')
      : new Map(Array.from(archived.urls.objectsOf(builds), ({ digest, size }) => [digest, size]));
    const resultOf = ({ builds: gone, objects }: Deletion): PruneResult => ({
      builds: gone,
      objects,
      bytes: objects.reduce((sum, digest) => sum + sizes.get(digest)!, 0),
    });
    const proposed = canDeleteObjects
      ? await this.plan(initial, builds, [...sizes.keys()])
      : { builds, objects: [], canDeleteObjects };
    if (dryRun) return resultOf(proposed);

    const done =
      proposed.builds.length + proposed.objects.length > 0 ? await this.carryOut(proposed) : proposed;
    // If objects could not be deleted now, the old beats and expired records stay, and tell a later run to look for them.
    const hasDeletedObjects = proposed.canDeleteObjects && done.canDeleteObjects;
    const orphans = hasDeletedObjects
      ? orphanedMarks(initial, done, listsAllObjects ? sizes : undefined)
      : [];
    await store.delete('marks', [...new Set([...outdatedBeats(initial), ...orphans])]);
    if (hasDeletedObjects) await store.delete('prunes', expired);
    return resultOf(done);
  }

  private async carryOut(proposed: Plan): Promise<Plan> {
    const { store } = this;
    const deadline = Date.now() + DELETE_WINDOW_MS;
    const pending = await newPendingName(store);
    const deletedUnannounced = await this.announce(pending, proposed, deadline);
    let plan: Plan | undefined;
    try {
      plan = await this.confirm(proposed);
      await this.delete(plan, deadline);
    } catch (error) {
      // A delete that may yet take effect must stay announced until the record expires.
      if (!plan || !mayYetTakeEffect(error)) await withdrawPending(store, pending).catch(() => undefined);
      throw error;
    }
    await withdrawPending(store, pending);
    return { ...plan, builds: [...deletedUnannounced, ...plan.builds] };
  }

  /**
   * Where a store is too full to record a pending deletion, no publisher can write a heartbeat either. So we
   * delete unannounced, in growing steps, until the record fits. Returns the builds that were deleted on the way.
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

  /** Looks at the store again, and drops from the plan whatever has come into use since it was made. */
  private async confirm(proposed: Plan): Promise<Plan> {
    const again = await takeSurvey(this.store);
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

  /** Works out which of the `chosen` builds and of the `candidates` among the objects can be deleted. */
  private async plan(
    survey: Survey,
    chosen: readonly string[],
    candidates: readonly string[],
  ): Promise<Plan> {
    const { archived, ownUpload } = this;
    const listed = survey.builds.map(({ id }) => id);
    archived.adopt(survey);
    await archived.load(listed);
    const builds = chosen.filter((id) => archived.stateOf(id) !== 'newer');
    const staying = listed.filter((id) => !builds.includes(id));
    const isPublishing = survey.unpublished.some(({ id, running }) => running && id !== ownUpload?.id);
    if (isPublishing || staying.some((id) => archived.stateOf(id) !== 'known'))
      return { builds, objects: [], canDeleteObjects: false };
    const unneeded = new Set(candidates.filter((digest) => !ownUpload?.objects.has(digest)));
    if (unneeded.size > 0) for (const { digest } of archived.urls.objectsOf(staying)) unneeded.delete(digest);
    return { builds, objects: [...unneeded], canDeleteObjects: true };
  }
}

/** Once it has expired, a beat only matters if it is the build's newest. */
function outdatedBeats({ beats, time }: Survey): string[] {
  const newest = new Map(beats.map((beat) => [beat.build, beat]));
  return beats
    .filter((beat) => time - beat.time > BEAT_LIFE_MS && newest.get(beat.build) !== beat)
    .map(({ name }) => name);
}

/** The beats of deleted builds, and the damage reports of deleted objects. `stored` is given if all objects were listed. */
function orphanedMarks(
  { beats, damaged, unpublished }: Survey,
  deleted: Deletion,
  stored: ReadonlyMap<string, number> | undefined,
): string[] {
  const abandoned = unpublished.filter(({ running }) => !running).map(({ id }) => id);
  const goneBuilds = new Set([...deleted.builds, ...abandoned]);
  const goneObjects = new Set(deleted.objects);
  return [
    ...beats.filter(({ build }) => goneBuilds.has(build)).map(({ name }) => name),
    ...[...damaged]
      .filter((digest) => goneObjects.has(digest) || stored?.has(digest) === false)
      .map(damageReport),
  ];
}
