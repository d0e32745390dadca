import { type BuildFile, readServedBytesSync } from '../files/build-file.js';
import { memoize } from '../tasks/work.js';
import { type JsModule, readImports } from '../text/js-imports.js';

export interface Script extends JsModule {
  /** For one that is no module: whether it exports as CommonJS does, and whether it can also do without. */
  readonly wrapping?: 'commonjs' | 'umd';
  /** Whether it counts on a bundler to fill in `process.env`. */
  readonly needsProcess: boolean;
}

const LARGEST_READ = 16 * 1024 * 1024;
const OPAQUE: Script = { isModule: false, imports: [], urls: [], possibleUrls: [], needsProcess: false };

/** Reads each script once. A reload keeps the objects of unchanged files. */
export class ScriptReader {
  private readonly read = memoize((file: BuildFile) => describeScript(readServedBytesSync(file).toString()));

  /** One that is broken, or has left the disk, imports nothing that we know of. */
  of(file: BuildFile): Script {
    try {
      return file.size > LARGEST_READ ? OPAQUE : this.read(file);
    } catch {
      return OPAQUE;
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
