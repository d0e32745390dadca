// Every app loads this file, since `viteDevServer.url` needs the tags too. It must not load Vite.

import type { BuildFile } from '../../core/files/build-file.js';
import type { DevServerTags } from '../../core/html/dev-server.js';
import { selectTags } from '../../core/html/tag-options.js';
import type { PlannedTag } from '../../core/html/tag-planner.js';
import type { BaseUrl } from '../../core/text/url-text.js';
import { NONCE_META } from './nonce-meta.js';

/** Vite's development server, whether it runs inside the app or at `viteDevServer.url`. */
export interface DevServer {
  readonly base: BaseUrl;
  readonly react: boolean;
  /** Reads a source file as it is now. Only a Vite inside the app can. */
  fileOf?(path: string): BuildFile | undefined;
}

export function devServerTags(server: DevServer): DevServerTags {
  return {
    sourceFileOf: (path) => server.fileOf?.(path),
    clientTags({ only, attributes: { nonce } }, page) {
      // Outside a view, nothing remembers that the client has been written, so it goes with the scripts only.
      if (!page && only === 'css') return [];
      const tags = [...(typeof nonce === 'string' ? [NONCE_META] : []), ...clientScripts(server)];
      return selectTags(tags, { once: true }, page).map((tag) => ({
        ...tag,
        attributes: { ...tag.attributes, nonce },
      }));
    },
  };
}

/** The scripts that a page needs before its first entry. */
function clientScripts({ base, react }: DevServer): PlannedTag[] {
  const script = { element: 'script', role: 'script', side: 'js' } as const;
  const clientUrl = base.urlOf('@vite/client');
  const client = { ...script, key: clientUrl, attributes: { type: 'module', src: clientUrl } };
  if (!react) return [client];

  // React's plugin adds these hooks to the pages that Vite serves, and its modules throw without them.
  const runtimeUrl = base.urlOf('@react-refresh');
  const content =
    `import runtime from ${JSON.stringify(runtimeUrl)};runtime.injectIntoGlobalHook(window);` +
    'window.$RefreshReg$=()=>{};window.$RefreshSig$=()=>(component)=>component;' +
    'window.__vite_plugin_react_preamble_installed__=true;';
  return [client, { ...script, key: runtimeUrl, attributes: { type: 'module' }, content }];
}
