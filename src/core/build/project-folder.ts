// Looks at the project around a build, so that a message can name the command to run or the folder to serve.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { unlessGone } from '../files/scan-folder.js';
import { displayPath, isInside } from '../messages/paths.js';
import type { Problem } from './snapshot.js';

const SOURCE_SIGNS = /^(?:node_modules\/|src\/|angular\.json$|tsconfig\.json$|[\w-]+\.config\.[cm]?[jt]s$)/;
const OUTPUT_FOLDERS = ['dist', 'build/client', 'build', 'out', '.output/public'];

/** Warns and returns true if the root holds a project's source, where it should hold what the project builds. */
export function warnIfRootIsProject(
  files: ReadonlyMap<string, unknown>,
  root: string,
  problems: Problem[],
): boolean {
  const isProject =
    files.has('package.json') &&
    !/[\\/]node_modules[\\/]/.test(root) &&
    [...files.keys()].some((path) => SOURCE_SIGNS.test(path));
  if (!isProject) return false;
  const angular = (unlessGone(() => readdirSync(join(root, 'dist'))) ?? []).map(
    (name) => `dist/${name}/browser`,
  );
  const output = [...angular, ...OUTPUT_FOLDERS].find((name) => existsSync(join(root, name)));
  const message =
    `${displayPath(root)} is a project and not its build, so ANYONE CAN DOWNLOAD ITS SOURCE, its package.json and its node_modules. ` +
    `Set "root" to the build's folder, ${output ? '' : 'such as '}${displayPath(join(root, output ?? 'dist'))}.`;
  problems.push({ kind: 'misconfigured', message });
  return true;
}

/** The start of a sentence, such as `Run "npm run build" in client`, for the nearest project above a missing path. */
export function howToBuild(missing: string): string {
  const top = process.cwd();
  for (let folder = dirname(missing); folder !== dirname(folder); folder = dirname(folder)) {
    const script = buildScriptIn(folder);
    if (script) return `Run "npm run ${script}"${folder === top ? '' : ` in ${displayPath(folder)}`}`;
    if (isInside(folder, top)) break;
  }
  return 'Run the front-end build';
}

function buildScriptIn(folder: string): string | undefined {
  try {
    const { scripts } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as {
      scripts: Record<string, string>;
    };
    // Nuxt's `build` makes a server, and the script that `nest new` writes makes no front end.
    if (/^nux[ti] generate/.test(scripts.generate ?? '')) return 'generate';
    return scripts.build && scripts.build !== 'nest build' ? 'build' : undefined;
  } catch {
    return undefined;
  }
}
