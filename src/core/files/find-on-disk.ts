import { lstatSync, realpathSync } from 'node:fs';
import { join, sep } from 'node:path';
import { type Stamp, stampOf } from './build-file.js';

/** A file that was found by its name, and has not been read. */
export interface FileOnDisk {
  /** From the root, with forward slashes. */
  readonly path: string;
  readonly diskPath: string;
  readonly stamp: Stamp;
}

/** A segment that is empty, `.` or `..`. */
const EMPTY_OR_DOTS = /(?:^|\/)\.{0,2}(?:\/|$)/;
/** On Windows, `a.txt:x` is a second stream of `a.txt`, and keeps that name as its real path. */
const NEVER_IN_NAME = process.platform === 'win32' ? /[\\\0:]/ : /[\\\0]/;

/**
 * The one place where a request's path leads to the disk. The file's real path must be the root plus exactly the name
 * that was asked for. That refuses `..`, a link, another letter case and Windows' other spellings, each of which would get
 * past a guard that decides by the name.
 */
export function findOnDisk(root: string, path: string): FileOnDisk | undefined {
  if (EMPTY_OR_DOTS.test(path) || NEVER_IN_NAME.test(path)) return undefined;
  try {
    // Not `join`, whose tidying is needless here and which each miss would pay for.
    const asked = root + sep + path;
    const stats = lstatSync(asked, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    const diskPath = join(realpathSync.native(root), path);
    return realpathSync.native(asked) === diskPath ? { path, diskPath, stamp: stampOf(stats) } : undefined;
  } catch {
    // The name is too long, a folder on the way is a file or is closed to us, or the file has just gone.
    return undefined;
  }
}
