// Looks at the project around a build, so that a message can name the command to run.

import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { displayPath, isInside } from '../messages/paths.js';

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
