import { forEachInParallel, pause } from '../../../core/tasks/concurrency.js';
import { FORMAT, type IndexedFile, type Part, partsOf } from '../build-index.js';
import type { OwnBuild } from './local-build.js';
import { isThreatened } from '../prune/pending-deletions.js';
import type { ArchivedBuilds } from '../read/archived-builds.js';
import type { ScopedStore } from '../scoped-store.js';
import { damageReport, survey, type Survey, type SurveyedBuild } from '../survey.js';
import { Heartbeat } from './heartbeat.js';

const PARALLEL_UPLOADS = 16;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 1500;
/** A listed build is whole, so the last few indexes tell what need not be uploaded. */
export const RECENT_BUILDS = 3;
/** Beyond these, listing all objects is likely to save more than it costs. */
const MOST_BLIND_UPLOADS = 500;
const MOST_BLIND_BYTES = 32 * 1024 * 1024;
/** A publisher that is getting on renews its heartbeat this often. */
const PROGRESS_MS = 2000;
const STALLED_AFTER_MS = 5000;

type Upload = readonly [IndexedFile, Part];

/** Puts the running build in the store, and keeps it there. */
export class Publisher {
  readonly heartbeat: Heartbeat;
  /** What this instance has uploaded itself. */
  readonly uploaded: { objects: number; bytes: number; index: boolean } = {
    objects: 0,
    bytes: 0,
    index: false,
  };
  /** By digest. Empty until the first try. */
  readonly objects: Map<string, Upload> = new Map();
  isListed: boolean = false;
  private files?: readonly IndexedFile[];
  private hasDamagedIndex = false;
  /** The term of the heartbeat in which no prune was found to threaten the build. */
  private safeTerm?: number;
  /** Whether a listed index is no longer taken as proof of its objects. */
  private isInDoubt = false;
  private hasSeenObjects = false;
  /** When we first saw each beat of another publisher, in case its clock is ahead. */
  private readonly firstSeen = new Map<string, number>();

  constructor(
    private readonly store: ScopedStore,
    private readonly build: OwnBuild,
    private readonly archived: ArchivedBuilds,
    private readonly closing: AbortSignal,
    private readonly progress?: (done: number, total: number) => void,
  ) {
    this.heartbeat = new Heartbeat(store, build.id);
  }

  /** Uploads what the store lacks, the index last. Resolves with what it saw of the store. */
  async publish(): Promise<Survey> {
    for (let waitMs = FIRST_WAIT_MS; ; waitMs = Math.min(waitMs * 2, LONGEST_WAIT_MS)) {
      const found = await this.attempt();
      if (found) return found;
      await pause(waitMs, this.closing);
    }
  }

  /** Puts back what something other than a pruner has deleted. It takes a listing of all objects. */
  async audit(): Promise<void> {
    if (this.hasSeenObjects || (await this.absentObjects()).length === 0) return;
    this.isInDoubt = true;
    await this.publish();
  }

  /** `undefined` where it must wait for another instance, or its heartbeat lapsed on the way. */
  private async attempt(): Promise<Survey | undefined> {
    const { store, build, heartbeat } = this;
    if (heartbeat.ageMs >= PROGRESS_MS) await heartbeat.renew();
    const { term } = heartbeat;
    if (!this.files && !(await this.describe())) return survey(store);
    if (this.safeTerm !== term && (await isThreatened(store, build.id, this.objects))) return undefined;
    const wasChecked = this.safeTerm !== term;
    this.safeTerm = undefined;

    const found = await survey(store);
    this.archived.adopt(found);
    this.isListed = found.builds.some(({ id }) => id === build.id) && !this.hasDamagedIndex;
    const damaged = [...found.damaged].filter((digest) => this.objects.has(digest));
    // `archive remove --force` takes no heed of a heartbeat.
    if (!this.isListed && !wasChecked) return undefined;
    if (!this.isListed && this.isAnothersTurn(found)) return undefined;

    await this.upload(
      new Set([...(await this.lacking(found)), ...damaged.map((digest) => this.objects.get(digest)!)]),
    );
    // The reports only cause another upload if they stay.
    await store.delete('marks', damaged.map(damageReport)).catch(() => undefined);
    if (!this.isListed) await this.writeIndex(term);
    this.isInDoubt = !heartbeat.isUnbrokenSince(term);
    if (this.isInDoubt) return undefined;
    this.safeTerm = term;
    return withPublished(found, build.id);
  }

  /**
   * The instances of a new release start together, and need one upload between them. Each waits while one with
   * a lower id is active. A mistake here only costs uploads.
   */
  private isAnothersTurn({ beats }: Survey): boolean {
    const ofBuild = beats.filter(({ build }) => build === this.build.id);
    const latest = new Map(ofBuild.map((beat) => [beat.instance, beat]));
    const seniors = [...latest.values()].filter(
      (beat) => beat.running && beat.instance < this.heartbeat.instance,
    );
    const now = Date.now();
    for (const { name } of seniors) if (!this.firstSeen.has(name)) this.firstSeen.set(name, now);
    return seniors.some(
      ({ name, time }) => now - Math.min(time, this.firstSeen.get(name)!) < STALLED_AFTER_MS,
    );
  }

  /** False if the store has this build in a newer format, which we leave alone. */
  private async describe(): Promise<boolean> {
    const stored = await this.store.readIndex(this.build.id);
    if (stored === 'newer') return false;
    this.hasDamagedIndex = stored === 'damaged';
    this.files = typeof stored === 'object' ? stored.files : await this.build.withParts();
    for (const file of this.files)
      for (const part of partsOf(file)) this.objects.set(part.digest, [file, part]);
    return true;
  }

  private async lacking({ builds }: Survey): Promise<Upload[]> {
    if (this.isInDoubt) return this.absentObjects();
    if (this.isListed) return [];
    const recent = builds
      .map(({ id }) => id)
      .filter((id) => id !== this.build.id)
      .slice(0, RECENT_BUILDS);
    await this.archived.load(recent).catch(() => undefined);
    const present = new Set(Array.from(this.archived.urls.objectsOf(recent), ({ digest }) => digest));
    const lacking = [...this.objects.values()].filter(([, { digest }]) => !present.has(digest));
    const bytes = lacking.reduce((sum, [, { size }]) => sum + size, 0);
    this.hasSeenObjects = lacking.length === this.objects.size;
    return lacking.length > MOST_BLIND_UPLOADS || bytes > MOST_BLIND_BYTES ? this.absentObjects() : lacking;
  }

  private async absentObjects(): Promise<Upload[]> {
    // A long listing shows no sign of life, which startup and other instances would take for a stall.
    const probe = setInterval(() => void this.heartbeat.renew().catch(() => undefined), PROGRESS_MS).unref();
    const sizes = await this.store
      .list('objects', { only: this.objects })
      .finally(() => clearInterval(probe));
    this.hasSeenObjects = true;
    return [...this.objects.values()].filter(([, { digest, size }]) => sizes.get(digest) !== size);
  }

  private async upload(uploads: ReadonlySet<Upload>): Promise<void> {
    let done = 0;
    let renewedAt = performance.now();
    await forEachInParallel(uploads, PARALLEL_UPLOADS, async ([file, part]) => {
      this.closing.throwIfAborted();
      await this.store.put('objects', part.digest, await this.build.read(file, part));
      this.uploaded.objects++;
      this.uploaded.bytes += part.size;
      this.progress?.(++done, uploads.size);
      if (performance.now() - renewedAt < PROGRESS_MS) return;
      renewedAt = performance.now();
      await this.heartbeat.renew().catch(() => undefined);
    });
  }

  /** While the heartbeat lapsed, a pruner may have taken what we had uploaded or counted on. */
  private async writeIndex(term: number): Promise<void> {
    const isSafe = (): boolean => this.heartbeat.isUnbrokenSince(term);
    await this.store.writeIndex(
      this.build.id,
      { format: FORMAT, published: Date.now(), files: this.files! },
      isSafe,
    );
    if (!isSafe()) return;
    this.isListed = this.uploaded.index = true;
    this.hasDamagedIndex = false;
  }
}

/** The survey as it is once we have written the index of a build that we run. */
function withPublished(found: Survey, id: string): Survey {
  const isOther = (build: SurveyedBuild): boolean => build.id !== id;
  return {
    ...found,
    builds: [{ id, running: true, lastRan: found.time }, ...found.builds.filter(isOther)],
    unpublished: found.unpublished.filter(isOther),
  };
}
