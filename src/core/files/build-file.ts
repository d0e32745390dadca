// This folder finds, hashes, reads and compresses files. A `BuildFile` records a file's hash, and later reads
// are checked against it, so that a file that changes on disk is never sent under its old URL.

import { createHash, hash } from 'node:crypto';
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { AssetConfigError, isGone } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';
import { runToEnd, type Work } from '../tasks/work.js';
import { applyEdits, type Edit } from '../text/edits.js';
import { sniffType } from '../text/sniff.js';

/** One file of a build, as it was when we hashed it. */
export interface BuildFile {
  /** From the root, with forward slashes. */
  readonly path: string;
  readonly diskPath: string;
  /** The path before symbolic links were resolved. It may still lead to the same bytes after `diskPath` is deleted. */
  readonly linkPath?: string;
  /** Size and SHA-256 of the bytes served: those on disk, with `edits` applied. */
  readonly size: number;
  readonly digest: string;
  readonly modifiedMs: number;
  readonly stamp: Stamp;
  /** Whether an unchanged `stamp` proves unchanged bytes. A later hash that finds no change may set it. */
  settled: boolean;
  readonly edits?: readonly Edit[];
  readonly integrity?: string;
  /** The `Content-Type`, set only if the file's bytes tell more than its extension does. */
  readonly type?: string;
  /** The bytes served, if a reader holds them in memory so that the file outlives a rebuild that deletes it. */
  bytes?: Buffer;
}

/** What the file system tells about a file's last change, without reading it. */
export interface Stamp {
  readonly size: number;
  readonly mtimeMs: number;
  readonly ctimeMs: number;
  readonly ino: number;
}

export function stampOf({ size, mtimeMs, ctimeMs, ino }: Stamp): Stamp {
  return { size, mtimeMs, ctimeMs, ino };
}

export function sameStamp(a: Stamp | undefined, b: Stamp | undefined): boolean {
  return a?.size === b?.size && a?.mtimeMs === b?.mtimeMs && a?.ctimeMs === b?.ctimeMs && a?.ino === b?.ino;
}

/**
 * Whether any further change must alter the stamp. File times advance in ticks of up to two seconds, and a second
 * write in the same tick leaves them as they were.
 */
export function isSettled(stamp: Stamp): boolean {
  return Math.abs(Date.now() - stamp.ctimeMs) > tickOf(stamp);
}

export function tickOf({ ctimeMs }: Stamp): number {
  return ctimeMs % 1000 === 0 ? 2000 : 20;
}

// Non-blocking, so that a named pipe put in a file's place cannot hang us.
export const READ_FLAGS: number = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);
export const HASH_CHUNK_BYTES = 1024 * 1024;

export function sha256(content: Uint8Array | string): string {
  return hash('sha256', content);
}

export function integrityOf(content: Uint8Array): string {
  return `sha384-${hash('sha384', content, 'base64')}`;
}

/** Hashes a file through `scratch`, so no large file is held whole. `undefined` if it has vanished. */
export function* hashFile(
  { path, diskPath, linkPath }: Pick<BuildFile, 'path' | 'diskPath' | 'linkPath'>,
  scratch: Buffer,
  withIntegrity: boolean,
): Work<BuildFile | undefined> {
  const fd = openIfPresent(diskPath);
  if (fd === undefined) return undefined;
  try {
    const stamp = stampOf(fstatSync(fd));
    const settled = isSettled(stamp);
    let size = readSync(fd, scratch, 0, scratch.length, null);
    let chunk = scratch.subarray(0, size);
    const type = sniffType(path, chunk, size === stamp.size);
    let digest: string;
    let integrity: string | undefined;
    if (size === stamp.size) {
      digest = sha256(chunk);
      if (withIntegrity) integrity = integrityOf(chunk);
    } else {
      const content = createHash('sha256');
      const subresource = withIntegrity ? createHash('sha384') : undefined;
      while (chunk.length > 0) {
        content.update(chunk);
        subresource?.update(chunk);
        yield;
        chunk = scratch.subarray(0, readSync(fd, scratch, 0, scratch.length, null));
        size += chunk.length;
      }
      digest = content.digest('hex');
      integrity = subresource && `sha384-${subresource.digest('base64')}`;
    }
    return {
      path,
      diskPath,
      linkPath,
      size,
      digest,
      modifiedMs: stamp.mtimeMs,
      stamp,
      settled,
      integrity,
      type,
    };
  } finally {
    closeSync(fd);
  }
}

/** The bytes to serve, given those read from disk; `undefined` if they are not the ones we hashed. */
export function servedBytes(file: BuildFile, onDisk: Buffer): Buffer | undefined {
  const bytes = file.edits
    ? Buffer.from(applyEdits(onDisk.toString('latin1'), file.edits), 'latin1')
    : onDisk;
  return sha256(bytes) === file.digest ? bytes : undefined;
}

export function readServedBytesSync(file: BuildFile): Buffer {
  if (file.bytes) return file.bytes;
  const onDisk = readIntoSync(file, Buffer.allocUnsafe(file.edits ? file.stamp.size : file.size));
  const bytes = servedBytes(file, onDisk);
  if (!bytes) throw changedError(file);
  return bytes;
}

/** Nothing if the file has changed or left the disk. */
export function readTextIfPresent(file: BuildFile): string | undefined {
  try {
    return readServedBytesSync(file).toString();
  } catch {
    return undefined;
  }
}

/** The file's Subresource Integrity value. If startup did not compute it, the file is read now. */
export function readIntegritySync(file: BuildFile): string {
  if (file.integrity) return file.integrity;
  if (file.edits) return integrityOf(readServedBytesSync(file));
  const now = runToEnd(hashFile(file, Buffer.allocUnsafe(HASH_CHUNK_BYTES), true));
  if (now?.digest !== file.digest) throw changedError(file);
  return now.integrity!;
}

/** The bytes on disk now, unchecked, in `scratch`. None if the file has vanished. */
export function readIntoSync(
  { diskPath, linkPath }: Pick<BuildFile, 'diskPath' | 'linkPath'>,
  scratch: Buffer,
): Buffer {
  const fd = openIfPresent(diskPath) ?? (linkPath ? openIfPresent(linkPath) : undefined);
  if (fd === undefined) return scratch.subarray(0, 0);
  try {
    return scratch.subarray(0, readSync(fd, scratch));
  } finally {
    closeSync(fd);
  }
}

export function changedError(file: BuildFile): AssetConfigError {
  return new AssetConfigError(
    `${displayPath(file.diskPath)} was changed or deleted after it was hashed. Try again once the build has finished.`,
  );
}

function openIfPresent(diskPath: string): number | undefined {
  try {
    return openSync(diskPath, READ_FLAGS);
  } catch (error) {
    if (isGone(error)) return undefined;
    throw error;
  }
}
