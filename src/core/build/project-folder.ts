// Looks at the project around a build, so that a message can name the command to run or the folder to serve.

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { unlessGone } from '../files/scan-folder.js';
import { displayPath, isInside } from '../messages/paths.js';

const OUTPUT_FOLDERS = ['dist', 'build/client', 'build', 'out', '.output/public'];

/** The folder that a project builds into, for a message. It begins with "such as" if none is there. */
export function likelyOutputOf(root: string): string {
  const angular = (unlessGone(() => readdirSync(join(root, 'dist'))) ?? []).map(
    (name) => `dist/${name}/browser`,
  );
  const output = [...angular, ...OUTPUT_FOLDERS].find((name) => existsSync(join(root, name)));
  return output ? displayPath(join(root, output)) : `such as ${displayPath(join(root, 'dist'))}`;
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
