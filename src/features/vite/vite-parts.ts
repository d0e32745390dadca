// This folder is the option `viteDevServer`: the project's own Vite, run inside the app for development. `EmbeddedVite`
// starts it, and `ViteSource` hands it the requests. An app loads this file, and with it the folder, only if the option is on.

export { EmbeddedVite } from './embedded-vite.js';
export { pagesOf } from './vite-files.js';
export { ViteSource } from './vite-source.js';
export { ViteSourceNames } from './vite-source-names.js';
