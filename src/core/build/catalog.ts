import { AssetConfigError } from '../messages/errors.js';
import type { Log } from '../messages/log.js';
import { runInSlices } from '../tasks/work.js';
import type { SnapshotLoader } from './snapshot-loader.js';
import type { Problem, ProblemKind, Snapshot } from './snapshot.js';

/** Hands out the snapshot of the build that is current. */
export interface Catalog {
  current(): Snapshot;
  /** Like `current`, but a reloading catalog always checks the disk first. Call it when a file seems to be missing. */
  latest(): Snapshot;
}

/** A catalog as its owner has it. */
export interface OpenCatalog extends Catalog {
  /** Reads the build again at startup, after the loader was told to leave out more. */
  readAgain(): Promise<void>;
}

const FATAL_KINDS: readonly ProblemKind[] = ['unreadable', 'missing-file', 'broken-bundle', 'broken-package'];

export function makesBuildUnusable({ kind }: Problem): boolean {
  return FATAL_KINDS.includes(kind);
}

export function describeProblems(problems: readonly Problem[]): string {
  if (problems.length === 1) return problems[0]!.message;
  return `The assets have ${problems.length} problems:${problems.map(({ message }) => `\n  ${message}`).join('')}`;
}

/** Throws if the build is unfit to serve. With `allowsUnknownNames`, a bundle may list a name that the build lacks. */
export function refuseUnusableBuild(
  { problems }: Snapshot,
  { allowsUnknownNames }: { allowsUnknownNames: boolean },
): void {
  const fatal = problems.filter(
    (problem) =>
      makesBuildUnusable(problem) || (problem.kind === 'unknown-bundle-name' && !allowsUnknownNames),
  );
  if (fatal.length > 0) throw new AssetConfigError(describeProblems(fatal));
}

/** Reads the build once, as in production, and throws if it is unusable. */
export async function openFixedCatalog(
  loader: SnapshotLoader,
  allowsUnknownNames: boolean,
  log: Log,
): Promise<OpenCatalog> {
  let snapshot: Snapshot;
  const warned = new Set<string>();
  const read = async (): Promise<void> => {
    snapshot = await runInSlices(loader.load());
    refuseUnusableBuild(snapshot, { allowsUnknownNames });
    for (const { message } of snapshot.problems) if (!warned.has(message)) log.warn(message);
    for (const { message } of snapshot.problems) warned.add(message);
  };
  await read();
  return { current: () => snapshot, latest: () => snapshot, readAgain: read };
}
