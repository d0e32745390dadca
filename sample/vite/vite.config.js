export default {
  base: '/vite-assets/',
  build: {
    manifest: true,
    outDir: '../build-vite',
    emptyOutDir: true,
    rollupOptions: { input: 'src/main.ts' },
  },
};
