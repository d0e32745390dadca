import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE } from '../support/installed.js';

const PROJECT = join(import.meta.dirname, '../..');

/** Oldest first. */
export const RELEASES = ['c28bfe8', '6aed190'];

/** Why a release cannot be built here, if it cannot. */
export function whyMissing(commit) {
  if (existsSync(folderOf(commit))) return undefined;
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: PROJECT }).status === 0)
    return undefined;
  return `This checkout lacks the commit ${commit}. Run "git fetch --unshallow", or clone with full history.`;
}

const folderOf = (commit) => join(CACHE, `release-${commit}`);

/** The package folder of a release, compiled from the history once. */
export function builtRelease(commit) {
  const dir = folderOf(commit);
  if (existsSync(dir)) return dir;
  const cause = whyMissing(commit);
  if (cause) throw new Error(cause);
  mkdirSync(CACHE, { recursive: true });
  // It gets its name last, so that a build that was cut short is never used.
  const draft = mkdtempSync(`${dir}-`);
  try {
    const paths = ['src', 'package.json', 'tsconfig.json'];
    const input = execFileSync('git', ['archive', commit, ...paths], { cwd: PROJECT, maxBuffer: Infinity });
    execFileSync('tar', ['-x'], { cwd: draft, input });
    // The types of its dependencies may move on. What it emits does not depend on them.
    const tsc = join(PROJECT, 'node_modules/typescript/bin/tsc');
    execFileSync(process.execPath, [tsc, '-p', draft, '--noCheck'], { stdio: 'inherit' });
    if (!existsSync(dir)) renameSync(draft, dir);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return dir;
}
