// An app's one way into the code that runs Vite, which loads only in development.
export { EmbeddedVite } from './embedded-vite.js';
export { SourceServer } from './source-server.js';
