import { existsSync, readFileSync } from 'node:fs';
import { appendFile, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { BuildFile } from './build-file.js';
import { replaceFileWith } from './replace-file.js';

/** A dotfile, so that it is never served. */
export const SIBLING_RECORD_NAME = '.nestjs-assets-siblings';

/**
 * The siblings that `compress` wrote in a folder, with the SHA-256 of each. Nothing in the files themselves tells our
 * outdated `data.csv.gz` from one that holds a user's only copy of last year's data.
 */
export class SiblingRecord {
  private readonly path: string;
  private readonly digests = new Map<string, string>();

  constructor(private readonly folder: string) {
    this.path = join(folder, SIBLING_RECORD_NAME);
    const text = existsSync(this.path) ? readFileSync(this.path, 'utf8') : '';
    for (const [, digest, path] of text.matchAll(/^([0-9a-f]{64}) {2}(.+)$/gm))
      this.digests.set(path!, digest!);
  }

  has({ path, digest }: BuildFile): boolean {
    return this.digests.get(path) === digest;
  }

  /** The line is written at once, since the command may be interrupted. */
  async add(path: string, digest: string): Promise<void> {
    this.digests.set(path, digest);
    await appendFile(this.path, lineOf(path, digest));
  }

  /** Drops the lines that are out of date, and sorts the rest, so that the same files give the same record. */
  async tidy(): Promise<void> {
    const paths = [...this.digests.keys()].filter((path) => existsSync(join(this.folder, path))).sort();
    if (paths.length === 0) return rm(this.path, { force: true });
    const text = paths.map((path) => lineOf(path, this.digests.get(path)!)).join('');
    await replaceFileWith(this.path, Buffer.from(text));
  }
}

function lineOf(path: string, digest: string): string {
  return `${digest}  ${path}\n`;
}
