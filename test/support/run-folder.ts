import { mkdtempSync, realpathSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Vitest's global set-up. It makes one folder for the whole run, and removes it after the last test. */
export default function setUp(project) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'assets-run-')));
  project.provide('runFolder', dir);
  // The last test's process may still be ending, and may add a file while we remove the folder.
  return () => rm(dir, { recursive: true, force: true, maxRetries: 5 });
}
