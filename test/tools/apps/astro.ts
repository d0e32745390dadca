import { type App, fontOf, PHOTOS, HEAD, lazyCss, mainCss } from './common.js';

/** Astro inlines a stylesheet of under 4 KB. */
const PADDING = Array.from({ length: 300 }, (_, n) => `.order-${n} { order: ${n} }`).join('');

const page = `---
import App from '../App.astro';
---
<App />`;

export const astro: App = {
  name: 'astro',
  packages: ['astro@5.18.2'],
  command: ['astro/astro.js', 'build'],
  output: 'dist',
  publicFolder: 'public',
  hashed: /^_astro\//,
  intruders: ['_astro/vendor.polyfill.js'],
  // Astro's own routes are page loads, so what an open tab asks for later is a script's import.
  sources: (release) => ({
    'src/pages/index.astro': page,
    'src/pages/lazy.astro': page,
    'src/App.astro': `---
import './main.css';
---
<html><head>${HEAD}</head><body>
<h1>home ${release}</h1>${PHOTOS}
<script>
  const showLazy = () => import('./lazy.js').then((lazy) => lazy.show());
  document.body.insertAdjacentHTML('beforeend', '<button>Go</button>');
  document.querySelector('button').onclick = () => (history.pushState(null, '', '/lazy'), showLazy());
  if (location.pathname.startsWith('/lazy')) showLazy();
</script>
</body></html>`,
    'src/lazy.js': `
      import './lazy.css';
      export const show = () => document.body.insertAdjacentHTML('beforeend', '<h2>lazy ${release}</h2>');`,
    'src/main.css': mainCss(release) + PADDING,
    'src/lazy.css': lazyCss(release),
    'src/font.woff2': fontOf(release),
  }),
};
