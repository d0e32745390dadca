// Under Vite a script adds the CSS that it imports only when it runs, so a page would show unstyled at first. A view
// therefore links `main.js?imported-styles` as a stylesheet, and the browser waits for it as it does for a built one.

import type { ViteDevServer } from 'vite';
import { readImports } from '../../core/text/js-imports.js';
import { STYLES_QUERY } from './dev-server-tags.js';

/** How Vite wraps a stylesheet in a script. Asking for the plain CSS would turn hot updates of CSS modules into reloads. */
const WRAPPED_CSS = /^const __vite__css = (".*")/m;
const ASKS_FOR_STYLES = new RegExp(`[?&]${STYLES_QUERY}$`);

export function asksForStyles(url: string): boolean {
  return ASKS_FOR_STYLES.test(url);
}

/**
 * For a stylesheet, its CSS. For a script, an `@import` of each stylesheet that it imports statically, in the order in
 * which they run. Each is then a request of its own, which the guards for its path can refuse.
 */
export async function importedStyles(server: ViteDevServer, url: string): Promise<string> {
  const entry = url.replace(ASKS_FOR_STYLES, '');
  const css = WRAPPED_CSS.exec(await compile(server, entry));
  if (css) return JSON.parse(css[1]!) as string;

  const seen = new Set<string>();
  const rules: string[] = [];
  const visit = async (module: string): Promise<void> => {
    if (seen.has(module) || !module.startsWith(server.config.base)) return;
    seen.add(module);
    const code = await compile(server, module);
    if (WRAPPED_CSS.test(code)) {
      rules.push(`@import ${JSON.stringify(`${module}${module.includes('?') ? '&' : '?'}${STYLES_QUERY}`)};`);
      return;
    }
    for (const { specifier, isDynamic } of readImports(code).imports) if (!isDynamic) await visit(specifier);
  };
  // A module that is no JavaScript has no more imports to follow.
  await visit(entry).catch(() => undefined);
  return rules.join('\n');
}

/** Empty for a module that does not compile. Vite reports the error when the browser asks for the script. */
async function compile(server: ViteDevServer, url: string): Promise<string> {
  try {
    // Vite's middleware takes these marks off a URL too. With them, the module would be a second one.
    const id = decodeURI(url.slice(server.config.base.length - 1))
      .replace(/^\/@id\//, '')
      .replace('__x00__', '\0')
      .replace(/\?import(?:&|$)/, '?')
      .replace(/\?$/, '');
    return (await server.transformRequest(id))?.code ?? '';
  } catch {
    return '';
  }
}
