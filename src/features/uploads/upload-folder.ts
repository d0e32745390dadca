// This folder serves files that strangers wrote while the app runs. Nothing is scanned, hashed or archived: each request
// and each call looks at its one file.

import { statSync } from 'node:fs';
import type { IgnoredFiles } from '../../core/build/ignored-files.js';
import { startScripts } from '../../core/build/not-a-build.js';
import { realPathOf, WithheldPaths } from '../../core/build/withheld-paths.js';
import { type FileOnDisk, findOnDisk } from '../../core/files/find-on-disk.js';
import { unlessGone } from '../../core/files/scan-folder.js';
import { AssetConfigError } from '../../core/messages/errors.js';
import { displayPath, isInside } from '../../core/messages/paths.js';

export interface UploadFolderOptions {
  readonly servedFolder: string;
  readonly ignore?: IgnoredFiles;
  /** Set if no file is served, so that the folder may hold anything. */
  readonly isUrlsOnly?: boolean;
}

/** Unlike in a build, this takes in `.well-known`, where a file speaks for the whole domain. */
const DOT_NAME = /(?:^|\/)\./;

/** Decides which names lead to an upload. */
export class UploadFolder {
  private withheld!: WithheldPaths;

  constructor(private readonly options: UploadFolderOptions) {
    if (!options.isUrlsOnly) refuseUnfitRoot(options.servedFolder);
    this.leaveOut([]);
  }

  /** Leaves out those of the folders that lie below the root. */
  leaveOut(otherRoots: readonly string[]): void {
    this.withheld = new WithheldPaths(this.options.servedFolder, this.options.ignore, otherRoots);
  }

  find(path: string): FileOnDisk | undefined {
    if (DOT_NAME.test(path)) return undefined;
    const file = findOnDisk(this.options.servedFolder, path);
    // The disk goes first, so that no glob is tried on a long name that someone has made up.
    return file && !this.withheld.has(path) ? file : undefined;
  }
}

/** It judges by where the app runs and not by the files, or an upload named `package.json` could stop the next start. */
function refuseUnfitRoot(root: string): void {
  const refuse = (cause: string): Error =>
    new AssetConfigError(
      `${displayPath(root)} ${cause}. Set "root" to a folder that holds only uploads, such as "uploads".`,
    );
  const holds = (path: string): boolean => isInside(realPathOf(root), realPathOf(path));

  if (unlessGone(() => statSync(root))?.isDirectory() === false) throw refuse('is a file and not a folder');
  if (holds(process.cwd())) throw refuse('holds the project, so anyone could download its files');
  if (startScripts().some(holds)) throw refuse("holds the server's code, so anyone could download it");
}
