import { execFileSync, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { filledOnce } from '../support/filled-once.js';
import { CACHE } from '../support/installed.js';

const PROJECT = join(import.meta.dirname, '../..');

/** Release 0.4, which the upgrade tests and the benchmarks compare this checkout with. */
export const RELEASE = '1313b98';

/** Why a release cannot be built here, if it cannot. */
export function whyMissing(commit) {
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: PROJECT }).status === 0)
    return undefined;
  return `This checkout lacks the commit ${commit}. Run "git fetch --unshallow", or clone with full history.`;
}

/** The package folder of a release, compiled from the history once. */
export function builtRelease(commit) {
  return filledOnce(join(CACHE, `release-${commit}`), commit, (dir) => {
    const cause = whyMissing(commit);
    if (cause) throw new Error(cause);
    const paths = ['src', 'package.json', 'tsconfig.json'];
    const input = execFileSync('git', ['archive', commit, ...paths], { cwd: PROJECT, maxBuffer: Infinity });
    execFileSync('tar', ['-x'], { cwd: dir, input });
    // The types of its dependencies may move on. What it emits does not depend on them.
    const tsc = join(PROJECT, 'node_modules/typescript/bin/tsc');
    // The release bundles tsc's modules into dist/esm. Unbundled, they work the same.
    const flags = ['--noCheck', '--outDir', join(dir, 'dist/esm')];
    execFileSync(process.execPath, [tsc, '-p', dir, ...flags], { stdio: 'inherit' });
  });
}
