export { viewsPlugin as default } from './vite-plugin/views-plugin.js';
