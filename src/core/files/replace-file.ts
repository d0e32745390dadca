import { randomUUID } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { renameOver } from './rename-over.js';

/** Replaces a file in one step with what `produce` writes, unless that returns false. */
export async function replaceFile(
  path: string,
  produce: (write: (chunk: Buffer) => Promise<void>) => Promise<boolean>,
): Promise<boolean> {
  // A dotfile, so that an app that watches the folder never serves it.
  const unfinished = join(dirname(path), `.unfinished-${randomUUID()}`);
  const handle = await open(unfinished, 'ax');
  try {
    const keep = await produce((chunk) => handle.appendFile(chunk)).finally(() => handle.close());
    if (keep) await renameOver(unfinished, path);
    return keep;
  } finally {
    await rm(unfinished, { force: true });
  }
}
