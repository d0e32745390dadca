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

/** On Windows, `a.txt:x` is a second stream of `a.txt`, and keeps that name as its real path. */
const NEVER_IN_NAME = process.platform === 'win32' ? /[\\\0:]/ : /[\\\0]/;

/**
 * The one place where a request's path leads to the disk. The file's real path must be the root plus exactly the name
 * that was asked for. That refuses `..`, a link, another letter case and Windows' other spellings, each of which would get
 * past a guard that decides by the name.
 */
export function findOnDisk(root: string, path: string): FileOnDisk | undefined {
  const names = path.split('/');
  if (names.some((name) => name === '' || name === '.' || name === '..' || NEVER_IN_NAME.test(name)))
    return undefined;
  try {
    const asked = join(root, path);
    const stats = lstatSync(asked, { throwIfNoEntry: false });
    if (!stats?.isFile()) return undefined;
    const diskPath = join(realpathSync.native(root), names.join(sep));
    return realpathSync.native(asked) === diskPath ? { path, diskPath, stamp: stampOf(stats) } : undefined;
  } catch {
    // The name is too long, a folder on the way is a file or is closed to us, or the file has just gone.
    return undefined;
  }
}
