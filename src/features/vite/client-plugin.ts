import type { Plugin } from 'vite';
import { STYLES_QUERY } from './dev-server-tags.js';

const VITE_CLIENT = /\/dist\/client\/client\.mjs(?:\?|$)/;

/**
 * Lets a page come back after the app restarts, under any Content-Security-Policy. Since Vite 7, the client waits for
 * the server in a `SharedWorker` with a `blob:` URL, which a policy such as helmet's blocks. In a browser with no
 * `SharedWorker` it waits in the page, so we hide that name from the client's module, and leave the policy as it is.
 * A `var` holds for the whole module.
 */
const HIDE_SHARED_WORKER = 'var SharedWorker;';

/** A script that has run has added its styles itself. Its link would keep the rules that an edit removes. */
const DROP_STALE_STYLES = `createHotContext('/@nestjs-assets').on('vite:beforeUpdate', () => {
  for (const link of globalThis.document?.querySelectorAll('link[href$="?${STYLES_QUERY}"]') ?? [])
    if ([...document.scripts].some(({ src }) => link.href === src + '?${STYLES_QUERY}')) link.remove();
});`;

/** Adds to the end of Vite's client, where that moves no line of the source map. */
export function clientPlugin(): Plugin {
  return {
    name: 'nestjs-assets:client',
    transform(code, id) {
      if (!VITE_CLIENT.test(id) || !code.includes('vite:ws:disconnect')) return undefined;
      return { code: `${code}\n${HIDE_SHARED_WORKER}\n${DROP_STALE_STYLES}\n`, map: null };
    },
  };
}
