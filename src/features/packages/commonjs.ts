import { type BuildFile, readTextIfPresent } from '../../core/files/build-file.js';

const SETS_EXPORTS = /\bmodule\.exports\b|\bexports(?:\.\w+ ?=|, ?['"]__esModule)|typeof exports\b/;
const LOOKS_FOR_LOADER = /typeof (?:exports|module|define)\b/;

/** How a script that is not a module exports. `commonjs` needs `module.exports`, and `umd` also runs without it. */
export function wrappingOf(file: BuildFile): 'commonjs' | 'umd' | undefined {
  const source = readTextIfPresent(file) ?? '';
  if (!SETS_EXPORTS.test(source)) return undefined;
  return LOOKS_FOR_LOADER.test(source) ? 'umd' : 'commonjs';
}
