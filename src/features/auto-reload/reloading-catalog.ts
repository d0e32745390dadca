// This folder is the option `autoReload`: in development, the build is read again whenever it has changed on disk.

import { statSync } from 'node:fs';
import { isSettled } from '../../core/files/build-file.js';
import { scanFolder } from '../../core/files/scan-folder.js';
import { AssetConfigError, codeOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import { isInside } from '../../core/messages/paths.js';
import { runInSlices, runToEnd } from '../../core/tasks/work.js';
import { describeProblems, makesBuildUnusable, type OpenCatalog } from '../../core/build/catalog.js';
import type { SnapshotLoader } from '../../core/build/snapshot-loader.js';
import type { Snapshot } from '../../core/build/snapshot.js';

/** Scanning the folder may take 25 ms at a stretch, and a tenth of the time in the long run. */
const SCAN_SHARE = 0.1;
const SCAN_BURST_MS = 25;

/**
 * The sizes and times of some files, as one string. It is `undefined` if a file changed too recently for its times
 * to be trusted.
 */
type Signature = string | undefined;

/**
 * Follows rebuilds by checking the disk whenever it is asked for the build. Unlike a file watcher, this survives the
 * folder's deletion, works on any mount, never lags behind a new manifest, and keeps no handle open.
 */
export class ReloadingCatalog implements OpenCatalog {
  private snapshot!: Snapshot;
  private configSignature: Signature;
  private folderSignature: Signature;
  private nextScanAt = 0;
  private warned = new Set<string>();
  private failing = false;

  private constructor(
    private readonly loader: SnapshotLoader,
    private readonly log: Log,
  ) {}

  static async open(loader: SnapshotLoader, log: Log): Promise<ReloadingCatalog> {
    const catalog = new ReloadingCatalog(loader, log);
    catalog.configSignature = signatureOf(loader.configPaths);
    catalog.folderSignature = catalog.scan();
    const snapshot = await runInSlices(loader.load());
    if (loader.refusal) throw loader.refusal;

    // A broken bundle file under the root may be mended by the next build. One outside it will not be, so it stops
    // startup.
    const { root, bundleConfigPath } = loader.settings;
    const isGenerated =
      root !== undefined && bundleConfigPath !== undefined && isInside(root, bundleConfigPath);
    const fatal = snapshot.problems.filter(
      ({ kind }) => kind === 'broken-package' || (kind === 'broken-bundle' && !isGenerated),
    );
    if (fatal.length > 0) throw new AssetConfigError(describeProblems(fatal));
    catalog.snapshot = snapshot;
    catalog.adopt(snapshot);
    return catalog;
  }

  /** The last snapshot has files that are now left out, so it must not stay in use as the last good one. */
  async readAgain(): Promise<void> {
    this.snapshot = await runInSlices(this.loader.load());
    this.adopt(this.snapshot);
  }

  current(): Snapshot {
    const mayScan = performance.now() >= this.nextScanAt;
    return mayScan || mayHaveChanged(signatureOf(this.loader.configPaths), this.configSignature)
      ? this.latest()
      : this.snapshot;
  }

  latest(): Snapshot {
    const config = signatureOf(this.loader.configPaths);
    const folder = this.scan();
    if (mayHaveChanged(config, this.configSignature) || mayHaveChanged(folder, this.folderSignature)) {
      this.configSignature = config;
      this.folderSignature = folder;
      this.adopt(runToEnd(this.loader.load()));
    }
    return this.snapshot;
  }

  private adopt(next: Snapshot): void {
    // A bundler empties its folder before it writes, so a build that has been there is about to come back.
    const hasVanished = next.isAbsent && !this.snapshot.isAbsent;
    const fatal = hasVanished ? next.problems : next.problems.filter(makesBuildUnusable);
    if (fatal.length === 0) {
      for (const { message } of next.problems) if (!this.warned.has(message)) this.log.warn(message);
      this.warned = new Set(next.problems.map(({ message }) => message));
      this.snapshot = next;
    } else {
      const hasGoodBuild = !this.snapshot.isAbsent && !this.snapshot.problems.some(makesBuildUnusable);
      const outcome = hasGoodBuild ? 'The last good build stays in use.' : 'Waiting for the build.';
      if (!this.failing) this.log.warn(`${describeProblems(fatal)} ${outcome}`);
      if (!hasGoodBuild) this.snapshot = next;
    }
    this.failing = fatal.length > 0;
  }

  private scan(): Signature {
    const { root } = this.loader.settings;
    const startedAt = performance.now();
    let signature: Signature;
    try {
      signature = root === undefined ? '' : signatureOf(runToEnd(scanFolder(root)).files);
    } catch (error) {
      signature = codeOf(error);
    }
    const now = performance.now();
    const budgetStart = Math.min(now, Math.max(this.nextScanAt, now - SCAN_BURST_MS / SCAN_SHARE));
    this.nextScanAt = budgetStart + (now - startedAt) / SCAN_SHARE;
    return signature;
  }
}

function mayHaveChanged(now: Signature, before: Signature): boolean {
  return now === undefined || now !== before;
}

function signatureOf(files: readonly string[] | ReadonlyMap<string, string>): Signature {
  let signature = '';
  for (const [name, diskPath] of files.entries()) {
    try {
      const stats = statSync(diskPath);
      if (!isSettled(stats)) return undefined;
      signature += `${name} ${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}\n`;
    } catch (error) {
      signature += `${name} ${codeOf(error)}\n`;
    }
  }
  return signature;
}
