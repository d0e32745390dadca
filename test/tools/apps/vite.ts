import { type App, HEAD, PHOTOS, plainSources } from './common.js';

export const vite: App = {
  name: 'vite',
  command: ['vite/bin/vite.js', 'build'],
  output: 'dist',
  publicFolder: 'public',
  hashed: /^assets\//,
  intruders: ['assets/logo-facebook.png', 'assets/vendor-polyfill.js', 'assets/theme-darkMode.css'],
  sources: (release) => ({
    ...plainSources(release),
    'index.html': `<!doctype html>${HEAD}<body>${PHOTOS}<script type="module" src="/src/index.js"></script>`,
  }),
};
