import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { inject, onTestFinished } from 'vitest';

export const PROJECT = join(import.meta.dirname, '../..');

/** Strings and buffers are written as they are, anything else as JSON. */
export function write(dir, files) {
  for (const [name, content] of Object.entries<any>(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    const isRaw = typeof content === 'string' || content instanceof Uint8Array;
    writeFileSync(join(dir, name), isRaw ? content : JSON.stringify(content, null, 2));
  }
  return dir;
}

export function folder(files = {}) {
  const dir = realpathSync(mkdtempSync(join(tmpdir(), 'assets-test-')));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return write(dir, files);
}

/**
 * A folder that stays until the whole run ends. Vite's `close()` does not wait for the dependencies that it is bundling,
 * so Vite may write into its project after the test. Removing the folder then makes the removal fail, or Vite's write.
 */
export function folderForVite(files) {
  return write(mkdtempSync(join(inject('runFolder'), 'project-')), files);
}

export function digest(content, length = 64) {
  return createHash('sha256').update(content).digest('hex').slice(0, length);
}

/** Writes files with an h-assets manifest, and returns the options that name it. */
export function build(files, dir = folder()) {
  const entries = Object.entries(files).map(([name, content]) => [name, `${name}?${digest(content, 6)}`]);
  write(dir, { ...files, 'manifest.json': Object.fromEntries(entries) });
  return { manifestPath: join(dir, 'manifest.json'), root: dir };
}

/** Writes a manifest, and files that each hold their own name. */
export function withManifest(manifest, names) {
  const dir = folder({ ...Object.fromEntries(names.map((name) => [name, name])), 'manifest.json': manifest });
  return { manifestPath: join(dir, 'manifest.json') };
}
