import assets from 'nestjs-assets/vite';

export default {
  // The plugin builds what the views name with `vite_tags`, so the config lists no entry.
  plugins: [assets({ views: '../views', helperPrefix: 'vite' })],
  base: '/vite-assets/',
  build: { outDir: '../build-vite', emptyOutDir: true },
};
