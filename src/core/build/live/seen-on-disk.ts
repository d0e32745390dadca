import { statSync } from 'node:fs';
import { join } from 'node:path';
import { type BuildFile, sameStamp, type Stamp, stampOf, tickOf } from '../../files/build-file.js';
import type { Snapshot } from '../snapshot.js';

type Seen = readonly [diskPath: string, stamp: Stamp | undefined];

/** Nothing if the path leads nowhere, or to what we may not see. */
export function stampAt(diskPath: string): Stamp | undefined {
  try {
    const stats = statSync(diskPath, { throwIfNoEntry: false });
    return stats && stampOf(stats);
  } catch {
    return undefined;
  }
}

/** It goes through links, so that it notices when a `current` link leads to the next release. */
export function stampOfFile({ linkPath, diskPath }: BuildFile): Stamp | undefined {
  return stampAt(linkPath ?? diskPath);
}

/** A time far in the future is that of a wrong clock, and not of a recent change. */
export function changedAfter({ ctimeMs }: Stamp, time: number): boolean {
  return ctimeMs > time && ctimeMs < Date.now() + 2000;
}

/** The stamps that one reading of the build met, against which the disk is compared. */
export class SeenOnDisk {
  /** Set if something changed in the tick of the clock in which we read it. A second change would then leave no trace. */
  private readonly isInDoubt: boolean;
  private readonly folderCheckedAt = new Map<string, number>();
  private sweep = this.compareEach();

  constructor(
    private readonly root: string,
    private readonly snapshot: Pick<Snapshot, 'files' | 'folders'>,
    /** The root, the manifest and the bundle file. Almost every new build changes one of them. */
    private readonly landmarks: readonly Seen[],
    readAt: number,
  ) {
    const stamps = [...landmarks.map(([, stamp]) => stamp), ...snapshot.folders.values()];
    this.isInDoubt =
      stamps.some((stamp) => stamp && changedAfter(stamp, readAt - tickOf(stamp))) ||
      [...snapshot.files.values()].some(({ settled }) => !settled);
  }

  /** Compares the landmarks, and for `sweepMs` the folders and files. The next call goes on where this one stops. */
  hasChanged(sweepMs: number): boolean {
    if (this.isInDoubt || this.landmarks.some(([path, stamp]) => !sameStamp(stamp, stampAt(path))))
      return true;
    const deadline = performance.now() + sweepMs;
    while (performance.now() < deadline) {
      const { done, value: differs } = this.sweep.next();
      if (done) this.sweep = this.compareEach();
      if (done || differs) return !done;
    }
    return false;
  }

  /** The deepest folder above `path` that we know, such as `img/` for `img/new/a.png`. */
  folderAbove(path: string): string {
    let folder = '';
    for (let end = path.indexOf('/'); end >= 0; end = path.indexOf('/', end + 1)) {
      const deeper = path.slice(0, end + 1);
      if (!this.snapshot.folders.has(deeper)) break;
      folder = deeper;
    }
    return folder;
  }

  /** It trusts an earlier answer that is younger than `maxAgeMs`. */
  hasFolderChanged(folder: string, maxAgeMs: number): boolean {
    const now = performance.now();
    if (now - (this.folderCheckedAt.get(folder) ?? -Infinity) < maxAgeMs) return false;
    this.folderCheckedAt.set(folder, now);
    return this.isInDoubt || !sameStamp(this.snapshot.folders.get(folder), stampAt(join(this.root, folder)));
  }

  private *compareEach(): Generator<boolean, void> {
    const { folders, files } = this.snapshot;
    for (const [folder, stamp] of folders) yield !sameStamp(stamp, stampAt(join(this.root, folder)));
    for (const file of files.values()) yield !sameStamp(file.stamp, stampOfFile(file));
  }
}
