import { execFileSync, spawnSync } from 'node:child_process';
import { renameSync, symlinkSync, unlinkSync, writeFileSync } from 'node:fs';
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

/** The package folder of a release, built from the history once. Its own script builds it, so it is bundled as it shipped. */
export function builtRelease(commit) {
  const source = [commit, 'src', 'scripts/build.js', 'package.json', 'tsconfig.json'];
  return filledOnce(join(CACHE, `release-${commit}`), source.join(' '), (dir) => {
    const cause = whyMissing(commit);
    if (cause) throw new Error(cause);
    const input = execFileSync('git', ['archive', ...source], { cwd: PROJECT, maxBuffer: Infinity });
    execFileSync('tar', ['-x'], { cwd: dir, input });

    // The types of its dependencies may move on. What it emits does not depend on them.
    renameSync(join(dir, 'tsconfig.json'), join(dir, 'checked.json'));
    const unchecked = { extends: './checked.json', compilerOptions: { noCheck: true } };
    writeFileSync(join(dir, 'tsconfig.json'), JSON.stringify(unchecked));

    symlinkSync(join(PROJECT, 'node_modules'), join(dir, 'node_modules'));
    execFileSync(process.execPath, ['scripts/build.js'], { cwd: dir, stdio: 'inherit' });
    unlinkSync(join(dir, 'node_modules'));
  });
}
