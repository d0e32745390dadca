import { rename } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf } from '../messages/errors.js';

const PAUSES_MS = [10, 20, 50, 100, 200, 400];
const IN_USE = new Set<unknown>(['EPERM', 'EACCES', 'EBUSY']);

/** Renames a file over another. Windows refuses that for as long as a reader or a virus scanner has either open. */
export async function renameOver(from: string, to: string, signal?: AbortSignal): Promise<void> {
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
