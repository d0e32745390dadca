import { posix } from 'node:path';
import type { Project } from '../project.js';

/** The npm, pnpm or Yarn workspace around the project, or else the project alone. */
export interface Workspace {
  /** The folder of the lockfile, such as `../..`, or `.` for the project itself. */
  readonly top: string;
  readonly packageManager: string;
  /** Whether the script `build` at the top builds every package, as `turbo run build` does. */
  readonly buildsAll: boolean;
}

const LOCKFILES = { pnpm: 'pnpm-lock.yaml', yarn: 'yarn.lock', bun: 'bun.lock' };
const RUNS_EVERY_PACKAGE = /\b(?:turbo|nx|lerna|workspaces|recursive)\b| -(?:r|ws)\b/;

export function findWorkspace(project: Project): Workspace {
  const has = (folder: string, name: string): boolean => project.has(posix.join(folder, name));
  const isTop = (folder: string): boolean =>
    has(folder, 'pnpm-workspace.yaml') ||
    project.json(posix.join(folder, 'package.json'))?.workspaces !== undefined;
  // No usual layout has packages deeper than `packages/group/name`.
  const top = ['.', '..', '../..', '../../..'].find(isTop) ?? '.';
  const manifest = project.json(posix.join(top, 'package.json'));
  const [locked] = Object.entries(LOCKFILES).find(([, name]) => has(top, name)) ?? [];
  return {
    top,
    packageManager: locked ?? manifest?.packageManager?.split('@')[0] ?? 'npm',
    buildsAll: isTop(top) && RUNS_EVERY_PACKAGE.test(manifest?.scripts?.build ?? ''),
  };
}
