import { type BuildFile, readServedBytesSync } from '../files/build-file.js';
import { memoize } from '../tasks/memoize.js';
import { type JsModule, readImports } from '../text/js-imports.js';

const LARGEST_READ = 16 * 1024 * 1024;
const UNREADABLE: JsModule = { isModule: false, imports: [], urls: [], possibleUrls: [] };

/** Finds what scripts import. Each is read once, even across reloads, since an unchanged file keeps its `BuildFile`. */
export class ScriptReader {
  private readonly read = memoize((file: BuildFile) => readImports(readServedBytesSync(file).toString()));

  /** A script that is broken, too large or deleted counts as importing nothing. */
  of(file: BuildFile): JsModule {
    try {
      return file.size > LARGEST_READ ? UNREADABLE : this.read(file);
    } catch {
      return UNREADABLE;
    }
  }
}
