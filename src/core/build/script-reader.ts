import { type BuildFile, readServedBytesSync } from '../files/build-file.js';
import { memoize } from '../tasks/work.js';
import { type JsModule, readImports } from '../text/js-imports.js';

export interface Script extends JsModule {
  /**
   * Set for a script that is not a module but has exports. `commonjs` needs `module.exports`, and `umd` also runs
   * without it.
   */
  readonly wrapping?: 'commonjs' | 'umd';
  /** Whether it counts on a bundler to fill in `process.env`. */
  readonly needsProcess: boolean;
}

const LARGEST_READ = 16 * 1024 * 1024;
const UNREADABLE: Script = { isModule: false, imports: [], urls: [], possibleUrls: [], needsProcess: false };

/** Finds what scripts import. Each is read once, even across reloads, since an unchanged file keeps its `BuildFile`. */
export class ScriptReader {
  private readonly read = memoize((file: BuildFile) => describeScript(readServedBytesSync(file).toString()));

  /** A script that is broken, too large or deleted counts as importing nothing. */
  of(file: BuildFile): Script {
    try {
      return file.size > LARGEST_READ ? UNREADABLE : this.read(file);
    } catch {
      return UNREADABLE;
    }
  }
}

function describeScript(source: string): Script {
  const module = readImports(source);
  const hasExports =
    !module.isModule &&
    /\bmodule\.exports\b|\bexports(?:\.\w+ ?=|, ?['"]__esModule)|typeof exports\b/.test(source);
  const wrapping = !hasExports
    ? undefined
    : /typeof (?:exports|module|define)\b/.test(source)
      ? 'umd'
      : 'commonjs';
  return {
    ...module,
    wrapping,
    needsProcess: source.includes('process.env.NODE_ENV') && !source.includes('typeof process'),
  };
}
