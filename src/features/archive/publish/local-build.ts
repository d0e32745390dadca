import { buffer } from 'node:stream/consumers';
import type { Snapshot } from '../../../core/build/snapshot.js';
import { sha256 } from '../../../core/files/build-file.js';
import { DiskContent } from '../../../core/files/disk-content.js';
import { buildIdOf, type IndexedFile, type Part, PART_BYTES } from '../build-index.js';

/** The running build, as the archive sees it: its versioned URLs and their bytes. */
export class LocalBuild {
  readonly id: string;
  /** These lack `parts`, whose hashes are known only after reading the file. */
  readonly files: readonly IndexedFile[];
  private readonly contents = new Map<string, DiskContent>();

  constructor({ routes }: Snapshot) {
    const files: IndexedFile[] = [];
    for (const [path, { file, naming, versionQueries, isUnsure }] of routes) {
      if (isUnsure) continue;
      for (const query of new Set(versionQueries ?? (naming === 'plain' ? [] : ['']))) {
        const modified = Math.floor(file.modifiedMs);
        files.push({
          path,
          query,
          immutable: versionQueries !== undefined || naming === 'fingerprinted',
          sha256: file.digest,
          size: file.size,
          modified,
        });
        this.contents.set(file.digest, new DiskContent(file));
      }
    }
    this.files = files;
    this.id = buildIdOf(files);
  }

  async withParts(onPart: () => void): Promise<IndexedFile[]> {
    const files: IndexedFile[] = [];
    for (const file of this.files) {
      files.push(file.size > PART_BYTES ? { ...file, parts: await this.hashParts(file, onPart) } : file);
    }
    return files;
  }

  read(file: IndexedFile, { start, size }: Omit<Part, 'digest'>): Promise<Buffer> {
    const content = this.contents.get(file.sha256)!;
    return size === file.size ? content.read() : buffer(content.chunks(start, start + size));
  }

  private async hashParts(file: IndexedFile, onPart: () => void): Promise<string[]> {
    const parts: string[] = [];
    for (let start = 0; start < file.size; start += PART_BYTES) {
      parts.push(sha256(await this.read(file, { start, size: Math.min(PART_BYTES, file.size - start) })));
      onPart();
    }
    return parts;
  }
}
