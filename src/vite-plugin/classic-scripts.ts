// Vite builds every script as an ES module. A classic script, such as jQuery's `dist/jquery.min.js`, would then lose its
// globals, although it has them in development, where Vite sends it unchanged. So the plugin copies such a script.

import { readFileSync } from 'node:fs';
import { readImports } from '../core/text/js-imports.js';
import type { Use } from '../templates/literal-names.js';

/** A UMD script asks whether it is being bundled, and sets its global only if it is not. */
const ASKS_FOR_BUNDLER = /\btypeof\s+(?:exports|module|define)\b/;

/** Whether a script must stay as it is. `uses` are the ways in which the views name it. */
export function isClassicScript(realPath: string, uses: ReadonlySet<Use>): boolean {
  // Only an entry has a list of URLs.
  if (!/\.c?js$/i.test(realPath) || uses.has('urls')) return false;
  const source = readFileSync(realPath, 'utf8');
  // A view that takes the script's URL writes a tag of its own, which need not be a module's.
  return (uses.has('url') || ASKS_FOR_BUNDLER.test(source)) && !needsBundler(source);
}

function needsBundler(source: string): boolean {
  try {
    const { isModule, imports } = readImports(source);
    return isModule || imports.length > 0;
  } catch {
    // Vite says what is wrong with the script.
    return true;
  }
}
