import { basename, dirname, posix } from 'node:path';
import { Globs } from '../../core/text/globs.js';
import type { Project } from '../project.js';

/** The npm, pnpm or Yarn workspace around the project. A project that is in none is a workspace with no members. */
export interface Workspace {
  /** The folder of the lockfile, such as `../..`, or `.` for the project itself. */
  readonly top: string;
  /** The folders of the other packages, such as `../web`. */
  readonly members: readonly string[];
  readonly packageManager: string;
  /** Whether the script `build` at the top builds every package, as `turbo run build` does. */
  readonly buildsAll: boolean;
}

const LOCKFILES = { pnpm: 'pnpm-lock.yaml', yarn: 'yarn.lock', bun: 'bun.lock' };
const RUNS_EVERY_PACKAGE = /\b(?:turbo|nx|lerna|workspaces|recursive)\b| -(?:r|ws)\b/;
/** No usual layout has packages deeper than `packages/group/name`. */
const DEEPEST_MEMBER = 3;

export function findWorkspace(project: Project): Workspace {
  // `ownPath` is the project's folder as the top names it, such as `apps/api`.
  let [top, ownPath, folder] = ['.', '.', process.cwd()];
  for (let depth = 0; depth <= DEEPEST_MEMBER; depth++) {
    const globs = new Globs(memberGlobsIn(project, top));
    if (top === '.' ? memberGlobsIn(project, top).length > 0 : globs.has(ownPath)) {
      const members = foldersBelow(project, top, DEEPEST_MEMBER).filter((path) => globs.has(path));
      const others = members.filter((path) => path !== ownPath);
      return describe(
        project,
        top,
        others.map((path) => posix.relative(`/${ownPath}`, `/${path}`)),
      );
    }
    [top, ownPath, folder] = [posix.join(top, '..'), posix.join(basename(folder), ownPath), dirname(folder)];
  }
  return describe(project, '.', []);
}

function describe(project: Project, top: string, members: readonly string[]): Workspace {
  const manifest = project.json(posix.join(top, 'package.json'));
  const [locked] =
    Object.entries(LOCKFILES).find(([, name]) => project.read(posix.join(top, name)) !== undefined) ?? [];
  return {
    top,
    members,
    packageManager: locked ?? manifest?.packageManager?.split('@')[0] ?? 'npm',
    buildsAll: members.length > 0 && RUNS_EVERY_PACKAGE.test(manifest?.scripts?.build ?? ''),
  };
}

/** Such as `apps/*`. It is empty if the folder is no workspace's top. */
function memberGlobsIn(project: Project, folder: string): string[] {
  const { workspaces = [] } = project.json(posix.join(folder, 'package.json')) ?? {};
  const listed = Array.isArray(workspaces)
    ? (workspaces as string[])
    : ((workspaces as { packages?: string[] }).packages ?? []);
  const ofPnpm = packagesInYaml(project.read(posix.join(folder, 'pnpm-workspace.yaml')) ?? '');
  return [...listed, ...ofPnpm].map((glob) => glob.replace(/\/$/, '')).filter((glob) => glob !== '.');
}

/** The list under the key `packages`, whether it has a line for each item or is written in brackets. */
function packagesInYaml(text: string): string[] {
  const lines = text.replace(/^\uFEFF/, '').split(/\r?\n/);
  const start = lines.findIndex((line) => line.startsWith('packages:'));
  if (start < 0) return [];
  const end = lines.findIndex((line, at) => at > start && /^\w/.test(line));
  return lines
    .slice(start, end < 0 ? undefined : end)
    .flatMap((line) =>
      line
        .split('#')[0]!
        .replace(/^packages:/, '')
        .split(/[[\],]/),
    )
    .map((item) => item.trim().replace(/^- +/, '').replace(/["']/g, ''))
    .filter((item) => item !== '');
}

/** The paths of the folders below `top`, from there. It does not look inside a package for more. */
function foldersBelow(project: Project, top: string, depth: number, folder: string = ''): string[] {
  const { subdirs } = project.list(posix.join(top, folder));
  return subdirs
    .filter((name) => name[0] !== '.' && name !== 'node_modules')
    .flatMap((name) => {
      const path = posix.join(folder, name);
      if (project.read(posix.join(top, path, 'package.json')) !== undefined) return [path];
      return depth > 1 ? foldersBelow(project, top, depth - 1, path) : [];
    });
}
