// Reads files that are not hashed yet. One that cannot be read gives no text: hashing comes next, and reports why.

import { closeSync, fstatSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { READ_FLAGS } from './build-file.js';

const LARGEST_READ = 32 * 1024 * 1024;

export function readWholeText(diskPath: string): string {
  try {
    return statSync(diskPath).size > LARGEST_READ ? '' : readFileSync(diskPath, 'utf8');
  } catch {
    return '';
  }
}

/** The first or the last bytes of a file, as text. */
export function readEdgeText(diskPath: string, edge: 'start' | 'end', length: number): string {
  let fd: number | undefined;
  try {
    fd = openSync(diskPath, READ_FLAGS);
    const bytes = Buffer.allocUnsafe(length);
    const position = edge === 'start' ? 0 : Math.max(0, fstatSync(fd).size - length);
    return bytes.toString('utf8', 0, readSync(fd, bytes, 0, length, position));
  } catch {
    return '';
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
