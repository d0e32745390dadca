import { AssetConfigError } from '../messages/errors.js';
import type { Problem, ProblemKind, Snapshot } from './snapshot.js';

/** Hands out the snapshot of the build that is current. */
export interface Catalog {
  current(): Snapshot;
  /** The same, after a look at the disk if the name is unknown. */
  currentFor?(name: string): Snapshot;
}

const FATAL_KINDS: readonly ProblemKind[] = ['unreadable', 'missing-file', 'broken-bundle', 'broken-package'];

export function makesBuildUnusable({ kind }: Problem): boolean {
  return FATAL_KINDS.includes(kind);
}

export function describeProblems(problems: readonly Problem[]): string {
  if (problems.length === 1) return problems[0]!.message;
  return `The assets have ${problems.length} problems:${problems.map(({ message }) => `\n  ${message}`).join('')}`;
}

/** What makes a build unfit to serve. With `allowsUnknownNames`, a bundle may list a name that the build lacks. */
export function fatalProblemsOf({ problems }: Snapshot, allowsUnknownNames: boolean): Problem[] {
  return problems.filter(
    (problem) =>
      makesBuildUnusable(problem) || (problem.kind === 'unknown-bundle-name' && !allowsUnknownNames),
  );
}

export function refuseUnusableBuild(
  snapshot: Snapshot,
  { allowsUnknownNames }: { allowsUnknownNames: boolean },
): void {
  const fatal = fatalProblemsOf(snapshot, allowsUnknownNames);
  if (fatal.length > 0) throw new AssetConfigError(describeProblems(fatal));
}
