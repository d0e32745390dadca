import { type App, fontOf, PHOTOS, HEAD, lazyCss, mainCss } from './common.js';

export const sveltekit: App = {
  name: 'sveltekit',
  packages: [
    '@sveltejs/kit@2.70.4',
    '@sveltejs/adapter-static@3.0.11',
    '@sveltejs/vite-plugin-svelte@6.2.4',
    'svelte@5.61.1',
    'vite@7.3.8',
  ],
  command: ['vite/bin/vite.js', 'build'],
  output: 'build',
  hasCleanUrls: true,
  publicFolder: 'static',
  hashed: /^_app\/immutable\//,
  intruders: ['_app/immutable/chunks/polyfill.js', '_app/settings.js'],
  sources: (release) => ({
    'package.json': { name: 'app', private: true, type: 'module' },
    // The default version is the time of the build, which would give each run other hashes.
    'svelte.config.js': `
      import adapter from '@sveltejs/adapter-static';
      export default { kit: { adapter: adapter(), version: { name: '${release}' } } };`,
    'vite.config.js':
      "import { sveltekit } from '@sveltejs/kit/vite'; export default { plugins: [sveltekit()] };",
    'src/app.html': `<!doctype html><html><head>${HEAD}%sveltekit.head%</head><body><div>%sveltekit.body%</div></body></html>`,
    'src/routes/+layout.js': 'export const prerender = true;',
    'src/routes/+page.svelte': `
      <script>
        import { onMount } from 'svelte';
        import { goto } from '$app/navigation';
        import '../main.css';
        let isLive = $state(false);
        onMount(() => (isLive = true));
      </script>
      <h1>home ${release}</h1>${PHOTOS}
      {#if isLive}<button onclick={() => goto('/lazy')}>Go</button>{/if}`,
    'src/routes/lazy/+page.svelte': `<h2>lazy ${release}</h2><style>${lazyCss(release)}</style>`,
    'src/main.css': mainCss(release),
    'src/font.woff2': fontOf(release),
  }),
};
