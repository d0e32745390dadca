import { forEachInParallel } from '../../../core/tasks/concurrency.js';
import { pause } from '../pause.js';
import { type IndexedFile, type Part, partsOf } from '../build-index.js';
import type { LocalBuild } from './local-build.js';
import { isPendingDeletion } from '../prune/pending-deletions.js';
import type { ArchivedBuilds } from '../read/archived-builds.js';
import type { ScopedStore } from '../scoped-store.js';
import { damageReport, takeSurvey, type Survey, type SurveyedBuild } from '../survey.js';
import { Heartbeat } from './heartbeat.js';

const PARALLEL_UPLOADS = 16;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 1500;
/** A published build has all its objects, so an object that one of the last few indexes names needs no upload. */
export const RECENT_BUILDS = 3;
/** A larger upload first lists all objects, in case the store has some of them from an older build. */
const MAX_UPLOADS_WITHOUT_LISTING = 500;
const MAX_BYTES_WITHOUT_LISTING = 32 * 1024 * 1024;
/** A publisher that is making progress renews its heartbeat this often. */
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
  /** The objects that the build needs, by digest. It is empty until the first try. */
  readonly objects: Map<string, Upload> = new Map();
  /** Whether the store has the build's index. */
  isListed: boolean = false;
  /** When a part of a large file was last hashed, which is progress that the store does not see. */
  hashedAt: number = -Infinity;
  private files?: readonly IndexedFile[];
  private hasDamagedIndex = false;
  /** The term of the heartbeat in which we last found that no pending deletion touches the build. */
  private safeTerm?: number;
  /** Set when objects may be missing although the index exists, as after a gap in the heartbeat. */
  private mayLackObjects = false;
  private hasCheckedAllObjects = false;
  /** When we first saw each beat of another publisher, in case its clock is ahead. */
  private readonly firstSeen = new Map<string, number>();

  constructor(
    private readonly store: ScopedStore,
    public build: LocalBuild,
    private readonly archived: ArchivedBuilds,
    private readonly closing: AbortSignal,
    private readonly progress?: (done: number, total: number) => void,
  ) {
    this.heartbeat = new Heartbeat(store, build.id);
  }

  /** Uploads what the store lacks, the index last. Resolves with what it saw of the store. */
  async publish(): Promise<Survey> {
    for (let waitMs = FIRST_WAIT_MS; ; waitMs = Math.min(waitMs * 2, LONGEST_WAIT_MS)) {
      const survey = await this.attempt();
      if (survey) return survey;
      await pause(waitMs, this.closing);
    }
  }

  /** Uploads again any object that was deleted by hand or by a bucket's expiry rule. It lists all objects. */
  async restoreMissingObjects(): Promise<void> {
    if (this.hasCheckedAllObjects || (await this.absentObjects()).length === 0) return;
    this.mayLackObjects = true;
    await this.publish();
  }

  stopHeartbeat(): Promise<void> {
    return this.heartbeat.stop(this.isListed);
  }

  /** Gives `undefined` if it has to be tried again: another instance goes first, or our heartbeat had a gap. */
  private async attempt(): Promise<Survey | undefined> {
    const { store, build, heartbeat } = this;
    if (heartbeat.ageMs >= PROGRESS_MS) await heartbeat.renew();
    const { term } = heartbeat;
    if (!this.files && !(await this.prepareFileList())) return takeSurvey(store);
    if (this.safeTerm !== term && (await isPendingDeletion(store, build.id, this.objects))) return undefined;
    const hasJustCheckedDeletions = this.safeTerm !== term;
    this.safeTerm = undefined;

    const survey = await takeSurvey(store);
    this.archived.adopt(survey);
    this.isListed = survey.builds.some(({ id }) => id === build.id) && !this.hasDamagedIndex;
    const damaged = [...survey.damaged].filter((digest) => this.objects.has(digest));
    // `archive remove --force` ignores heartbeats, so a missing index calls for a new look at the pending deletions.
    if (!this.isListed && !hasJustCheckedDeletions) return undefined;
    if (!this.isListed && this.shouldWaitForOtherInstance(survey)) return undefined;

    await this.upload(
      new Set([
        ...(await this.objectsToUpload(survey)),
        ...damaged.map((digest) => this.objects.get(digest)!),
      ]),
    );
    // If this delete fails, the only cost is that the objects are uploaded once more.
    await store.delete('marks', damaged.map(damageReport)).catch(() => undefined);
    if (!this.isListed) await this.writeIndex(term);
    this.mayLackObjects = !heartbeat.isUnbrokenSince(term);
    if (this.mayLackObjects) return undefined;
    this.safeTerm = term;
    return withPublished(survey, build.id);
  }

  /**
   * The instances of a new release start together, and need one upload between them. Each waits while one with
   * a lower id is active. A mistake here only costs uploads.
   */
  private shouldWaitForOtherInstance({ beats }: Survey): boolean {
    const ofBuild = beats.filter(({ build }) => build === this.build.id);
    const latest = new Map(ofBuild.map((beat) => [beat.instance, beat]));
    const earlierInstances = [...latest.values()].filter(
      (beat) => beat.running && beat.instance < this.heartbeat.instance,
    );
    const now = Date.now();
    for (const { name } of earlierInstances) if (!this.firstSeen.has(name)) this.firstSeen.set(name, now);
    return earlierInstances.some(
      ({ name, time }) => now - Math.min(time, this.firstSeen.get(name)!) < STALLED_AFTER_MS,
    );
  }

  /** Fills `files` and `objects`. Gives false if the store has this build in a newer format, which we leave alone. */
  private async prepareFileList(): Promise<boolean> {
    const stored = await this.store.readIndex(this.build.id);
    if (stored === 'newer') return false;
    this.hasDamagedIndex = stored === 'damaged';
    this.files =
      typeof stored === 'object' ? stored.files : await this.build.withParts(() => this.noteHashing());
    for (const file of this.files)
      for (const part of partsOf(file)) this.objects.set(part.digest, [file, part]);
    return true;
  }

  private noteHashing(): void {
    this.closing.throwIfAborted();
    this.hashedAt = performance.now();
  }

  private async objectsToUpload({ builds }: Survey): Promise<Upload[]> {
    if (this.mayLackObjects) return this.absentObjects();
    if (this.isListed) return [];
    const recent = builds
      .map(({ id }) => id)
      .filter((id) => id !== this.build.id)
      .slice(0, RECENT_BUILDS);
    await this.archived.load(recent).catch(() => undefined);
    const present = new Set(Array.from(this.archived.urls.objectsOf(recent), ({ digest }) => digest));
    const lacking = [...this.objects.values()].filter(([, { digest }]) => !present.has(digest));
    const bytes = lacking.reduce((sum, [, { size }]) => sum + size, 0);
    this.hasCheckedAllObjects = lacking.length === this.objects.size;
    return lacking.length > MAX_UPLOADS_WITHOUT_LISTING || bytes > MAX_BYTES_WITHOUT_LISTING
      ? this.absentObjects()
      : lacking;
  }

  private async absentObjects(): Promise<Upload[]> {
    // Keep beating during a long listing, or startup and other instances would think that we have stalled.
    const beating = setInterval(
      () => void this.heartbeat.renew().catch(() => undefined),
      PROGRESS_MS,
    ).unref();
    const sizes = await this.store
      .list('objects', { only: this.objects })
      .finally(() => clearInterval(beating));
    this.hasCheckedAllObjects = true;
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

  /** Writes nothing after a gap in the heartbeat, during which a pruner may have deleted objects that the index names. */
  private async writeIndex(term: number): Promise<void> {
    const isSafe = (): boolean => this.heartbeat.isUnbrokenSince(term);
    await this.store.writeIndex(this.build.id, { published: Date.now(), files: this.files! }, isSafe);
    if (!isSafe()) return;
    this.isListed = this.uploaded.index = true;
    this.hasDamagedIndex = false;
  }
}

/** The survey as it is once we have written the index of a build that we run. */
function withPublished(survey: Survey, id: string): Survey {
  const isOther = (build: SurveyedBuild): boolean => build.id !== id;
  return {
    ...survey,
    builds: [{ id, running: true, lastRan: survey.time }, ...survey.builds.filter(isOther)],
    unpublished: survey.unpublished.filter(isOther),
  };
}
