import { forEachInParallel, pause } from '../../tasks/concurrency.js';
import { FORMAT, type IndexedFile, type Part, partsOf } from '../build-index.js';
import type { OwnBuild } from '../local-build.js';
import { damageMark } from '../marks.js';
import { isThreatened } from '../prune/pending-deletions.js';
import type { KeptBuilds } from '../read/archived-builds.js';
import type { ScopedStore } from '../scoped-store.js';
import { survey, type Survey, withPublished } from '../survey.js';
import { Lease } from './heartbeat.js';
import { PROGRESS_MARK_MS, UploadTurns } from './upload-turns.js';

const PARALLEL_UPLOADS = 16;
const FIRST_WAIT_MS = 100;
const LONGEST_WAIT_MS = 1500;
/** A listed build is whole, so the last few indexes tell what need not be uploaded. */
export const RECENT_BUILDS = 3;
/** Beyond these, listing all objects is likely to save more than it costs. */
const MOST_BLIND_UPLOADS = 500;
const MOST_BLIND_BYTES = 32 * 1024 * 1024;
const PROBE_MS = 2000;

type Upload = readonly [IndexedFile, Part];

/** Puts the running build in the store, and keeps it there. */
export class Publisher {
  readonly lease: Lease;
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
  /** The term of the lease in which no prune was found to threaten the build. */
  private safeTerm?: number;
  /** Whether a listed index is no longer taken as proof of its objects. */
  private isInDoubt = false;
  private hasSeenObjects = false;
  private readonly turns = new UploadTurns();

  constructor(
    private readonly store: ScopedStore,
    private readonly build: OwnBuild,
    private readonly kept: KeptBuilds,
    private readonly closing: AbortSignal,
    private readonly progress?: (done: number, total: number) => void,
  ) {
    this.lease = new Lease(store, build.id);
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

  /** `undefined` where it must wait for another instance, or has lost its lease on the way. */
  private async attempt(): Promise<Survey | undefined> {
    const { store, build, lease } = this;
    if (lease.ageMs >= PROGRESS_MARK_MS) await lease.renew();
    const { term } = lease;
    if (!this.files && !(await this.describe())) return survey(store);
    if (this.safeTerm !== term && (await isThreatened(store, build.id, this.objects))) return undefined;
    const wasChecked = this.safeTerm !== term;
    this.safeTerm = undefined;

    const found = await survey(store);
    this.kept.update(
      found.builds.map(({ id }) => id),
      found.listedAt,
      true,
    );
    this.isListed = found.builds.some(({ id }) => id === build.id) && !this.hasDamagedIndex;
    const damaged = [...found.marks.damaged].filter((digest) => this.objects.has(digest));
    // `archive remove --force` takes no heed of a lease.
    if (!this.isListed && !wasChecked) return undefined;
    if (!this.isListed && this.turns.isAnothersTurn(found.marks.runs, build.id, lease.instance))
      return undefined;

    await this.upload(
      new Set([...(await this.lacking(found)), ...damaged.map((digest) => this.objects.get(digest)!)]),
    );
    // The marks only cause another upload if they stay.
    await store.delete('marks', damaged.map(damageMark)).catch(() => undefined);
    if (!this.isListed) await this.writeIndex(term);
    this.isInDoubt = !lease.isUnbrokenSince(term);
    if (this.isInDoubt) return undefined;
    this.safeTerm = term;
    return withPublished(found, build.id);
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
    await this.kept.load(recent).catch(() => undefined);
    const present = new Set(Array.from(this.kept.urls.objectsOf(recent), ({ digest }) => digest));
    const lacking = [...this.objects.values()].filter(([, { digest }]) => !present.has(digest));
    const bytes = lacking.reduce((sum, [, { size }]) => sum + size, 0);
    this.hasSeenObjects = lacking.length === this.objects.size;
    return lacking.length > MOST_BLIND_UPLOADS || bytes > MOST_BLIND_BYTES ? this.absentObjects() : lacking;
  }

  private async absentObjects(): Promise<Upload[]> {
    // A long listing shows no sign of life, which the boot and other instances would take for a stall.
    const probe = setInterval(() => void this.lease.renew().catch(() => undefined), PROBE_MS).unref();
    const sizes = await this.store
      .list('objects', { only: this.objects })
      .finally(() => clearInterval(probe));
    this.hasSeenObjects = true;
    return [...this.objects.values()].filter(([, { digest, size }]) => sizes.get(digest) !== size);
  }

  private async upload(uploads: ReadonlySet<Upload>): Promise<void> {
    let done = 0;
    let markedAt = performance.now();
    await forEachInParallel(uploads, PARALLEL_UPLOADS, async ([file, part]) => {
      this.closing.throwIfAborted();
      await this.store.put('objects', part.digest, await this.build.read(file, part));
      this.uploaded.objects++;
      this.uploaded.bytes += part.size;
      this.progress?.(++done, uploads.size);
      if (performance.now() - markedAt < PROGRESS_MARK_MS) return;
      markedAt = performance.now();
      await this.lease.renew().catch(() => undefined);
    });
  }

  /** While the lease lapsed, a pruner may have taken what we had uploaded or counted on. */
  private async writeIndex(term: number): Promise<void> {
    const isSafe = (): boolean => this.lease.isUnbrokenSince(term);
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
