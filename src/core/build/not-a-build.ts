// All that lies under the root is published, so a root that holds the server or a project's source is refused.

import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { readWholeText } from '../files/file-text.js';
import { unlessGone } from '../files/scan-folder.js';
import { AssetConfigError } from '../messages/errors.js';
import { displayPath } from '../messages/paths.js';
import type { Work } from '../tasks/work.js';
import { readImports } from '../text/js-imports.js';
import type { DiskPaths } from './root-folder.js';

const SOURCE_SIGNS =
  /^(?:node_modules\/|src\/|(?:angular|nest-cli|tsconfig)\.json$|[\w-]+\.config\.[cm]?[jt]s$)/;
/** Only these files are read to see whether they import Nest. */
const NAMED_AS_IN_NEST = /(?:^|[/.])(?:main|module|controller|service)\.[cm]?js$|^main\.ts$/;
const NEST_PACKAGE = /^@nestjs\/(?:core|common)$/;
/** A whole line, as tsc, swc and webpack write it. A code sample in a front end's string is not one. */
const REQUIRES_NEST = /^[\w .]+ = require\(["']@nestjs\/(?:core|common)["']\);?$/m;

export class NotABuildError extends AssetConfigError {}

/** `found` has every file under the root, and `served` those that are not left out. */
export function* refuseWhatIsNoBuild(root: string, found: DiskPaths, served: DiskPaths): Work<void> {
  const sourceFile = isProject(root, found) ? findSourceFile(served) : undefined;
  if (sourceFile !== undefined) {
    throw new NotABuildError(
      `${displayPath(root)} is a project and not its build, so anyone could download its files, such as ${sourceFile}. ` +
        `Set "root" to the build's folder, such as ${displayPath(join(root, 'dist'))}, or list all of the project's own files in "ignore".`,
    );
  }
  const serverFile = yield* findServerFile(served);
  if (serverFile !== undefined) {
    throw new NotABuildError(
      `${displayPath(root)} holds the server's code, such as ${serverFile}, so anyone could download it. ` +
        `Build the front end into a folder of its own, such as ${displayPath(join(root, 'client'))}, and set "root" to that.`,
    );
  }
}

/** An installed package is public already, with its source. */
function isProject(root: string, found: DiskPaths): boolean {
  if (!found.has('package.json') || /[\\/]node_modules[\\/]/.test(root)) return false;
  return [...found.keys()].some((path) => SOURCE_SIGNS.test(path));
}

function findSourceFile(served: DiskPaths): string | undefined {
  return served.has('package.json')
    ? 'package.json'
    : [...served.keys()].find((path) => SOURCE_SIGNS.test(path));
}

/**
 * The running script gives away a server that has Nest bundled in. An import of Nest gives away one that a launcher has
 * loaded, or that is not running at all, as on the command line.
 */
function* findServerFile(served: DiskPaths): Work<string | undefined> {
  const running = runningScripts();
  for (const [path, diskPath] of served) {
    if (running.includes(diskPath)) return path;
    if (NAMED_AS_IN_NEST.test(path) && importsNest(readWholeText(diskPath))) return path;
    yield;
  }
  return undefined;
}

/** The script that Node was started with. pm2 runs a script of its own, and names the app's in a variable. */
export function startScripts(): string[] {
  return [process.argv[1], process.env.pm_exec_path].filter((script) => script !== undefined);
}

/** `node dist/main` leaves out the extension. */
function runningScripts(): string[] {
  return startScripts()
    .flatMap((script) => (script ? [script, `${script}.js`, join(script, 'index.js')] : []))
    .flatMap((script) => unlessGone(() => realpathSync(script)) ?? []);
}

function importsNest(source: string): boolean {
  if (!source.includes('@nestjs/')) return false;
  if (REQUIRES_NEST.test(source)) return true;
  try {
    return readImports(source).imports.some(({ specifier }) => NEST_PACKAGE.test(specifier));
  } catch {
    // A script that cannot be read imports nothing that we know of.
    return false;
  }
}
