import { createHash } from 'node:crypto';
import { lstatSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import type { BuildFile } from '../core/files/build-file.js';
import {
  drain,
  type Encoding,
  ENCODINGS,
  isWorthKeeping,
  mayGainFromCompression,
  pack,
} from '../core/files/compression.js';
import { SiblingRecord } from '../core/files/sibling-record.js';
import { SIBLING_SUFFIX } from '../core/files/siblings.js';
import { DiskContent } from '../core/files/disk-content.js';
import { displayPath } from '../core/messages/paths.js';
import { forEachInParallel } from '../core/tasks/concurrency.js';
import { isCompressible } from '../core/text/media-type.js';
import type { Command, Invocation, Outcome } from './command.js';
import { IGNORE_FLAG, readFolder, siblingOf } from './read-build.js';
import { replaceFile } from '../core/files/replace-file.js';

type Result = 'written' | 'upToDate' | 'noGain' | 'removed' | 'leftAlone';

interface Job {
  readonly file: BuildFile;
  readonly encoding: Encoding;
  /** The sibling's path from the folder, and its path on disk. */
  readonly name: string;
  readonly path: string;
  /** Whether anything has that path, even a file that `--ignore` hides or a link that leaves the folder. */
  readonly isTaken: boolean;
}

/** Brotli's best quality would take minutes for a larger file. */
const MAX_BYTES_FOR_BEST_QUALITY = 32 * 1024 * 1024;

export const compressCommand: Command = {
  name: 'compress',
  operands: ['dir'],
  summary: 'Write .br and .gz siblings where they help',
  flags: IGNORE_FLAG,
  run,
};

async function run(call: Invocation): Promise<Outcome> {
  const folder = call.operands[0]!;
  const files = await readFolder(folder, call);
  // Largest first, so that no core is left alone with a large file at the end.
  const jobs = [...files.values()]
    .filter((file) => isCompressible(file.path))
    .sort((a, b) => b.size - a.size)
    .flatMap((file) => ENCODINGS.map((encoding) => jobOf(folder, file, encoding)));

  const record = new SiblingRecord(folder);
  const counts = { written: 0, upToDate: 0, noGain: 0, removed: 0 };
  const leftAlone: string[] = [];
  const progress = call.progress('Compressing');
  let done = 0;
  await forEachInParallel(jobs, availableParallelism(), async (job) => {
    const result = await updateSibling(job, files, record);
    if (result === 'leftAlone') leftAlone.push(displayPath(resolve(job.path)));
    else counts[result]++;
    progress(++done, jobs.length);
  });
  await record.tidy();
  leftAlone.sort();
  const { written, upToDate, noGain, removed } = counts;
  return {
    data: { ...counts, leftAlone },
    lines: [
      ...leftAlone.map(
        (path) =>
          `${path} is left as it is, since this command has no record of writing it. ` +
          'If it is an old compressed copy, delete it and run this again.',
      ),
      `Siblings: ${written} written, ${upToDate} up to date, ${noGain} not worth it, ${removed} stale and removed.`,
    ],
  };
}

function jobOf(folder: string, file: BuildFile, encoding: Encoding): Job {
  const name = file.path + SIBLING_SUFFIX[encoding];
  const path = join(folder, name);
  return { file, encoding, name, path, isTaken: lstatSync(path, { throwIfNoEntry: false }) !== undefined };
}

async function updateSibling(
  job: Job,
  files: ReadonlyMap<string, BuildFile>,
  record: SiblingRecord,
): Promise<Result> {
  const existing = await siblingOf(job.file, job.encoding, files);
  if (existing?.isCurrent) return 'upToDate';
  const isOurs = existing !== undefined && record.has(existing.sibling);
  if (job.isTaken && !isOurs) return 'leftAlone';
  if (mayGainFromCompression(job.file) && (await writeSibling(job, record))) return 'written';
  if (!isOurs) return 'noGain';
  await rm(job.path);
  return 'removed';
}

/** Gives false, and writes nothing, if the file shrinks too little. */
function writeSibling({ file, encoding, name, path }: Job, record: SiblingRecord): Promise<boolean> {
  const effort = file.size > MAX_BYTES_FOR_BEST_QUALITY ? 'quick' : 'best';
  return replaceFile(path, async (write) => {
    const hash = createHash('sha256');
    const size = await drain(pack(new DiskContent(file), encoding, effort), (chunk) => {
      hash.update(chunk);
      return write(chunk);
    });
    if (!isWorthKeeping(size, file.size)) return false;
    await record.add(name, hash.digest('hex'));
    return true;
  });
}
