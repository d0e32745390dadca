import { randomUUID } from 'node:crypto';
import { open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../messages/errors.js';

/** The name of a file that is being written. It is a dotfile, so that an app that watches the folder never serves it. */
export const UNFINISHED_NAME = /^\.unfinished-[0-9a-f-]{36}$/;

const PAUSES_MS = [10, 20, 50, 100, 200, 400];
const IN_USE = new Set<unknown>(['EPERM', 'EACCES', 'EBUSY']);

interface ReplaceOptions {
  readonly flush?: boolean;
  readonly signal?: AbortSignal;
}

/** `replaceFile`, for bytes that are all at hand. */
export async function replaceFileWith(
  path: string,
  bytes: Uint8Array,
  options?: ReplaceOptions,
): Promise<void> {
  await replaceFile(path, (write) => write(bytes).then(() => true), options);
}

/**
 * Replaces a file in one step with what `produce` writes, so that no reader sees half of it. If `produce` returns
 * false, the old file stays. With `flush`, the new bytes reach the disk before the file gets its name.
 */
export async function replaceFile(
  path: string,
  produce: (write: (chunk: Uint8Array) => Promise<void>) => Promise<boolean>,
  { flush = false, signal }: ReplaceOptions = {},
): Promise<boolean> {
  const unfinished = join(dirname(path), `.unfinished-${randomUUID()}`);
  const handle = await open(unfinished, 'ax');
  let isReplaced = false;
  try {
    try {
      if (!(await produce((chunk) => handle.writeFile(chunk, { signal })))) return false;
      if (flush) await handle.sync();
    } finally {
      await handle.close();
    }
    await renameOver(unfinished, path, signal);
    isReplaced = true;
    return true;
  } finally {
    if (!isReplaced) await rm(unfinished, { force: true });
  }
}

/** Renames a file over another. Windows refuses that for as long as a reader or a virus scanner has either open. */
async function renameOver(from: string, to: string, signal?: AbortSignal): Promise<void> {
  for (const pauseMs of process.platform === 'win32' ? PAUSES_MS : []) {
    try {
      return await rename(from, to);
    } catch (error) {
      if (!IN_USE.has(codeOf(error))) throw error;
    }
    await sleep(pauseMs, undefined, { signal });
  }
  await rename(from, to);
}
