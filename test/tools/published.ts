import { join } from 'node:path';
import { unpacked } from '../support/installed.js';

/**
 * Builds that others made. `hashed` is model-labelled, and matches the files that the build's bundler named with a
 * hash. Homebridge's copy of Monaco is not among them: it was copied in, like any public file.
 */
export const PUBLISHED = [
  { name: 'actual', spec: '@actual-app/web@26.9.0', dist: 'build', hashed: /^(?:static\/|kcab\/|workbox-)/ },
  {
    name: 'bull-board',
    spec: '@bull-board/ui@9.10.2',
    dist: 'dist',
    hashed: /^static\/.*\.[0-9a-f]{10}\./,
    site: { fallback: false },
  },
  { name: 'directus', spec: '@directus/app@17.1.1', dist: 'dist', hashed: /^assets\// },
  {
    name: 'homebridge',
    spec: 'homebridge-config-ui-x@5.28.0',
    dist: 'public',
    hashed: /^(?:media\/|\w+-[\w-]{8,9}\.(?:js|css)$)/,
  },
  { name: 'n8n', spec: 'n8n-editor-ui@2.41.0', dist: 'dist', hashed: /^assets\/[^/]*-[\w-]{8}\.\w+$/ },
  { name: 'nocodb', spec: 'nc-lib-gui@0.301.3', dist: 'lib/dist', hashed: /^_nuxt\/(?!builds\/latest)/ },
  {
    name: 'vendure',
    spec: '@vendure/admin-ui-plugin@3.7.3',
    dist: 'lib/admin-ui/browser',
    hashed: /-[A-Z2-7]{8}\.\w+$/,
  },
  { name: 'vitest-ui', spec: '@vitest/ui@5.1.2', dist: 'dist/client', hashed: /^assets\// },
];

export const rootOf = ({ name, spec, dist }) => join(unpacked(`published-${name}`, spec), dist);
