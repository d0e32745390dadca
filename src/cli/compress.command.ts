import { rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import type { BuildFile } from '../core/files/build-file.js';
import {
  drain,
  type Encoding,
  ENCODINGS,
  isWorthKeeping,
  mayGainFromCompression,
  pack,
} from '../core/files/compression.js';
import { SIBLING_SUFFIX } from '../core/files/siblings.js';
import { DiskContent } from '../core/files/disk-content.js';
import { forEachInParallel } from '../core/tasks/concurrency.js';
import { isCompressible } from '../core/text/media-type.js';
import type { Command, Invocation, Outcome } from './command.js';
import { IGNORE_FLAG, readFolder, siblingOf } from './read-build.js';
import { replaceFile } from '../core/files/replace-file.js';

type Result = 'written' | 'upToDate' | 'noGain' | 'removed';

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
    .flatMap((file) => ENCODINGS.map((encoding) => ({ file, encoding })));

  const data: Record<Result, number> = { written: 0, upToDate: 0, noGain: 0, removed: 0 };
  const progress = call.progress('Compressing');
  let done = 0;
  await forEachInParallel(jobs, availableParallelism(), async ({ file, encoding }) => {
    const result = await updateSibling(
      join(folder, file.path + SIBLING_SUFFIX[encoding]),
      file,
      encoding,
      files,
    );
    data[result]++;
    progress(++done, jobs.length);
  });
  const { written, upToDate, noGain, removed } = data;
  return {
    data,
    lines: [
      `Siblings: ${written} written, ${upToDate} up to date, ${noGain} not worth it, ${removed} stale and removed.`,
    ],
  };
}

async function updateSibling(
  path: string,
  file: BuildFile,
  encoding: Encoding,
  files: ReadonlyMap<string, BuildFile>,
): Promise<Result> {
  const existing = await siblingOf(file, encoding, files);
  if (existing?.isCurrent) return 'upToDate';
  const wrote =
    mayGainFromCompression(file) &&
    (await replaceFile(path, async (write) =>
      isWorthKeeping(
        await drain(
          pack(new DiskContent(file), encoding, file.size > MAX_BYTES_FOR_BEST_QUALITY ? 'quick' : 'best'),
          write,
        ),
        file.size,
      ),
    ));
  if (wrote) return 'written';
  if (!existing) return 'noGain';
  await rm(path);
  return 'removed';
}
