import type { Plugin } from 'vite';

const VITE_CLIENT = /\/dist\/client\/client\.mjs(?:\?|$)/;

/**
 * Lets a page come back after the app restarts, under any Content-Security-Policy. Since Vite 7, the client waits for
 * the server in a `SharedWorker` with a `blob:` URL, which a policy such as helmet's blocks. In a browser with no
 * `SharedWorker` it waits in the page, so we hide that name from the client's module, and leave the policy as it is.
 */
export function reconnectPlugin(): Plugin {
  return {
    name: 'nestjs-assets:reconnect',
    transform(code, id) {
      if (!VITE_CLIENT.test(id) || !code.includes('vite:ws:disconnect')) return undefined;
      // A `var` holds for the whole module, and at the end it moves no line of the source map.
      return { code: `${code}\nvar SharedWorker;\n`, map: null };
    },
  };
}
