import type { BuildFile } from '../../core/files/build-file.js';
import type { BaseUrl } from '../../core/text/url-text.js';
import type { Tag } from '../../core/html/tag.js';

export interface DevServer {
  readonly base: BaseUrl;
  readonly react: boolean;
  /** A source file as it is now, where the server runs in this process. */
  fileOf?(path: string): BuildFile | undefined;
}

/** Vite compiles these to CSS when a `<link>` asks for them. */
export const DEV_STYLESHEET = /\.(?:css|less|sass|scss|styl|stylus|pcss|postcss|sss)$/i;
export const DEV_SCRIPT = /\.(?:[cm]?[jt]s|[jt]sx|vue|svelte)$/i;

/** What a page needs before its first entry, each with a key to write it once. */
export function devServerTags({ base, react }: DevServer): [key: string, tag: Tag][] {
  const client = base.urlOf('@vite/client');
  const tags: [string, Tag][] = [
    [client, { element: 'script', attributes: { type: 'module', src: client } }],
  ];
  if (!react) return tags;

  // React's plugin for Vite puts these hooks in pages that Vite serves, and its modules insist on them.
  const runtime = base.urlOf('@react-refresh');
  const content =
    `import runtime from ${JSON.stringify(runtime)};runtime.injectIntoGlobalHook(window);` +
    'window.$RefreshReg$=()=>{};window.$RefreshSig$=()=>(component)=>component;' +
    'window.__vite_plugin_react_preamble_installed__=true;';
  return [...tags, [runtime, { element: 'script', attributes: { type: 'module' }, content }]];
}
