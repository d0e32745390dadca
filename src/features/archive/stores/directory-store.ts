import { mkdir, readdir, readFile, rm, stat } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { replaceFileWith, UNFINISHED_NAME } from '../../../core/files/replace-file.js';
import { AssetConfigError, codeOf } from '../../../core/messages/errors.js';
import { forEachInParallel } from '../../../core/tasks/concurrency.js';
import type { AssetStore, StoredObject } from './asset-store.js';

const ABANDONED_AFTER_MS = 60 * 60 * 1000;
const PARALLEL_CALLS = 8;

/** Keeps an archive in a folder: a local disk, or a volume that all instances share. */
export class DirectoryStore implements AssetStore {
  private readonly directory: string;

  constructor(directory: string) {
    if (typeof directory !== 'string' || directory === '') {
      throw new AssetConfigError('DirectoryStore needs the path of a folder, such as "/var/lib/app/assets".');
    }
    this.directory = resolve(directory);
  }

  async put(key: string, content: Uint8Array, signal?: AbortSignal): Promise<void> {
    const path = this.pathOf(key);
    await mkdir(dirname(path), { recursive: true });
    await replaceFileWith(path, content, { flush: true, signal });
  }

  async get(key: string, signal?: AbortSignal): Promise<Uint8Array | undefined> {
    return unlessAbsent(readFile(this.pathOf(key), { signal }));
  }

  async list(prefix: string, signal?: AbortSignal): Promise<StoredObject[]> {
    const folder = prefix === '' ? this.directory : this.pathOf(prefix.replace(/\/$/, ''));
    const entries = (await unlessAbsent(readdir(folder, { withFileTypes: true }))) ?? [];
    const objects: StoredObject[] = [];
    await forEachInParallel(entries, PARALLEL_CALLS, async (entry) => {
      signal?.throwIfAborted();
      const key = prefix + entry.name;
      if (entry.isDirectory()) {
        if (isKey(key)) for (const object of await this.list(`${key}/`, signal)) objects.push(object);
        return;
      }
      const path = join(folder, entry.name);
      const stats = await unlessAbsent(stat(path));
      if (!stats) return;
      if (!UNFINISHED_NAME.test(entry.name)) objects.push({ key, size: stats.size });
      // A writer that was killed left this. Nothing else sees it, and a read-only mount may keep it.
      else if (Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS) await rm(path).catch(() => undefined);
    });
    return objects;
  }

  async delete(keys: readonly string[], signal?: AbortSignal): Promise<void> {
    await forEachInParallel(keys, PARALLEL_CALLS, async (key) => {
      signal?.throwIfAborted();
      await rm(this.pathOf(key), { force: true });
    });
  }

  private pathOf(key: string): string {
    if (!isKey(key))
      throw new AssetConfigError(`${JSON.stringify(key)} is not a key: use a plain relative path.`);
    return join(this.directory, key);
  }
}

function isKey(key: string): boolean {
  return key.split('/').every((name) => name !== '' && name !== '.' && name !== '..' && !/[\\\0]/.test(name));
}

async function unlessAbsent<Result>(call: Promise<Result>): Promise<Result | undefined> {
  try {
    return await call;
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}
