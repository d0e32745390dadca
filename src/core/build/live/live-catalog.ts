// This folder keeps the snapshot in step with the disk. There is no watcher: `LiveCatalog` looks at the disk when a request
// or a call gives it a reason to, and `BuildFollower` then reads the build again. That works on any mount, survives the
// folder's deletion, and costs an idle app nothing.

import { type BuildFile, sameStamp } from '../../files/build-file.js';
import { type FileOnDisk, findOnDisk } from '../../files/find-on-disk.js';
import { matcherOf } from '../../files/scan-folder.js';
import { withoutSiblingSuffix } from '../../files/siblings.js';
import type { Log } from '../../messages/log.js';
import { Budget } from '../../tasks/budget.js';
import type { Catalog } from '../catalog.js';
import { isPublicPath } from '../dot-paths.js';
import type { SnapshotLoader } from '../snapshot-loader.js';
import type { Snapshot } from '../snapshot.js';
import { BuildFollower, type LivePolicy } from './build-follower.js';
import { stampOfFile } from './seen-on-disk.js';

/** How long a look at the disk is trusted, and how long while a build is known to be on its way. */
const TRUSTED_MS = 1000;
const TRUSTED_WHILE_BEHIND_MS = 100;
/** Each look compares files for this long: all of a small build, and the next part of a large one. */
const SWEEP_MS = 2;
/** Anyone can cause a look with a request, so those beyond one a second are rationed: a few at once, and 20 a second. */
const EXTRA_LOOK_COST_MS = 50;
const EXTRA_LOOKS_BURST_MS = 400;
/** In development, each call compares all files, for up to a tenth of the time. */
const DEVELOPMENT_COST_FACTOR = 10;

/** Hands out the current build, and notices when the disk has another. */
export class LiveCatalog implements Catalog {
  readonly follower: BuildFollower;
  private readonly checkedAt = new WeakMap<BuildFile, number>();
  private readonly looks = new Budget();
  private lookedAt = performance.now();

  constructor(
    private readonly loader: SnapshotLoader,
    private readonly policy: LivePolicy,
    log: Log,
  ) {
    this.follower = new BuildFollower(loader, policy, log);
  }

  current(): Snapshot {
    const { follower } = this;
    const trustedMs = follower.isBehind ? TRUSTED_WHILE_BEHIND_MS : TRUSTED_MS;
    if (this.policy.autoReload || performance.now() - this.lookedAt >= trustedMs) this.look();
    return follower.snapshot;
  }

  /** Like `current`, for a view that asks for a name. The app may have only just written that file. */
  currentFor(name: string): Snapshot {
    const snapshot = this.current();
    if (typeof name !== 'string' || snapshot.assets.has(name)) return snapshot;
    this.checkFolder(this.follower.seen.folderAbove(name));
    return this.follower.snapshot;
  }

  /** For a URL of a version that we lack. Another process on this disk may have noticed a new build first. */
  lookAhead(): void {
    if (this.takeExtraLook()) this.look();
  }

  /** How a file of the snapshot compares with the disk, as of about a second ago. */
  stateOf(file: BuildFile): 'same' | 'changed' | 'gone' {
    const now = performance.now();
    const mayTrust = !this.policy.autoReload && !this.follower.isBehind;
    if (mayTrust && now - (this.checkedAt.get(file) ?? -Infinity) < TRUSTED_MS) return 'same';
    const stamp = stampOfFile(file);
    if (sameStamp(stamp, file.stamp)) {
      this.checkedAt.set(file, now);
      return 'same';
    }
    this.follower.noticeChange();
    return stamp ? 'changed' : 'gone';
  }

  /**
   * Whether it is worth asking the disk for a path that the snapshot lacks. A deep link and an API's URL look just like a
   * new file with no extension, or in a new folder, so for those we go by the stamp of the folder above.
   */
  mayHaveNew(path: string, hasExtension: boolean): boolean {
    const folder = this.follower.seen.folderAbove(path);
    this.checkFolder(folder);
    return this.follower.isBehind || (hasExtension && !path.includes('/', folder.length));
  }

  /** A file that may be served as it is on disk, until a snapshot has it. */
  findNew(path: string): FileOnDisk | undefined {
    const { follower, loader } = this;
    const { root } = loader.settings;
    const file = root === undefined || !follower.hasGoodBuild ? undefined : findOnDisk(root, path);
    if (!file || !isPublicPath(path) || loader.withheld.has(path)) return undefined;
    if (matcherOf(loader.configPaths)(file.diskPath)) return undefined;
    // Only the whole build can tell whether a source map is hidden, or whose compressed copy a file is.
    if (withoutSiblingSuffix(path) !== path && findOnDisk(root!, withoutSiblingSuffix(path)))
      return undefined;
    if (/\.map$/i.test(withoutSiblingSuffix(path))) return undefined;
    follower.noticeChange();
    return follower.isRefused ? undefined : file;
  }

  private look(): void {
    const { follower, looks } = this;
    const startedAt = (this.lookedAt = performance.now());
    if (follower.reading) return;
    let sweepMs = SWEEP_MS;
    if (this.policy.autoReload) sweepMs = looks.debtMs < EXTRA_LOOKS_BURST_MS ? Infinity : 0;
    const hasChanged = follower.seen.hasChanged(sweepMs);
    if (this.policy.autoReload) looks.spend((performance.now() - startedAt) * DEVELOPMENT_COST_FACTOR);
    if (hasChanged) follower.noticeChange();
  }

  private checkFolder(folder: string): void {
    if (this.loader.settings.root === undefined) return;
    const maxAgeMs = this.takeExtraLook() ? 0 : TRUSTED_MS;
    if (this.follower.seen.hasFolderChanged(folder, maxAgeMs)) this.follower.noticeChange();
  }

  private takeExtraLook(): boolean {
    if (this.policy.autoReload) return true;
    if (this.looks.debtMs >= EXTRA_LOOKS_BURST_MS) return false;
    this.looks.spend(EXTRA_LOOK_COST_MS);
    return true;
  }
}
