// Every app loads this file, since `viteDevServer.url` needs the tags too. It must not load Vite.

import type { Asset } from '../../core/build/snapshot.js';
import type { BuildFile } from '../../core/files/build-file.js';
import type { DevServerTags } from '../../core/html/dev-server.js';
import { attributesFor, selectTags } from '../../core/html/tag-options.js';
import type { PlannedTag } from '../../core/html/tag-planner.js';
import { withMore } from '../../core/html/tag.js';
import { isScriptSource } from '../../core/text/media-type.js';
import type { BaseUrl } from '../../core/text/url-text.js';
import { NONCE_META } from './nonce-meta.js';

/** Vite's development server, whether it runs inside the app or at `viteDevServer.url`. */
export interface DevServer {
  readonly base: BaseUrl;
  readonly react: boolean;
  /** Whether it answers `STYLES_QUERY`. */
  readonly servesImportedStyles?: boolean;
  /** Reads a source file as it is now. Only a Vite inside the app can. */
  fileOf?(path: string): BuildFile | undefined;
}

/** After a script's URL, it asks for the CSS that the script imports. */
export const STYLES_QUERY = 'imported-styles';

export function devServerTags(server: DevServer): DevServerTags {
  return {
    sourceFileOf: (path) => server.fileOf?.(path),
    clientTags(options, page, { assets }) {
      const { only, attributes } = options;
      const { nonce } = attributes;
      const entries = assets.filter(({ isSource, path }) => isSource && isScriptSource(path));
      // A view renders before its layout, so no call knows whether its script is the first in the page.
      const mayBeFirstScript = only !== 'css' && entries.length > 0;
      // Outside a view, nothing remembers that the client has been written, so it goes with the scripts only.
      const needsClient = page !== undefined || only !== 'css';
      const client = [
        ...selectTags(needsClient && typeof nonce === 'string' ? [NONCE_META] : [], { once: true }, page),
        ...selectTags(needsClient ? clientScripts(server) : [], { once: !mayBeFirstScript }, page),
      ];
      // The link leads to `@import` rules, which cannot carry a nonce, so a policy that asks for one would block them.
      const linksStyles = server.servesImportedStyles && !nonce;
      const styles = selectTags(linksStyles ? entries.map(stylesLink) : [], options, page);
      return [
        ...client.map((tag) => withMore(tag, { nonce })),
        ...styles.map((tag) => withMore(tag, attributesFor('stylesheet', attributes))),
      ];
    },
  };
}

function stylesLink({ url }: Asset): PlannedTag {
  const href = `${url}?${STYLES_QUERY}`;
  return {
    element: 'link',
    role: 'stylesheet',
    side: 'css',
    key: href,
    attributes: { rel: 'stylesheet', href },
  };
}

/** The scripts that a page needs before its first entry. A repeat of either does nothing. */
function clientScripts({ base, react }: DevServer): PlannedTag[] {
  const script = { element: 'script', role: 'script', side: 'js' } as const;
  const clientUrl = base.urlOf('@vite/client');
  const client = { ...script, key: clientUrl, attributes: { type: 'module', src: clientUrl } };
  if (!react) return [client];

  // React's plugin adds these hooks to the pages that Vite serves, and its modules throw without them.
  const runtimeUrl = base.urlOf('@react-refresh');
  const content =
    `import runtime from ${JSON.stringify(runtimeUrl)};` +
    'if(!window.__vite_plugin_react_preamble_installed__){runtime.injectIntoGlobalHook(window);' +
    'window.$RefreshReg$=()=>{};window.$RefreshSig$=()=>(component)=>component;' +
    'window.__vite_plugin_react_preamble_installed__=true;}';
  return [client, { ...script, key: runtimeUrl, attributes: { type: 'module' }, content }];
}
