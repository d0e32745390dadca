import { type App, fontOf, PHOTOS, lazyCss, mainCss } from './common.js';

/** Nuxt draws a random id for each build. These are two that it drew, so that each run tests the same names. */
const BUILD_IDS = { 1: '3f53989a-915b-4b3d-b3bf-b3ede5b962d9', 2: '8cc22578-6635-4e02-bb56-f2febf2fd28f' };

/** No link leads to `/lazy/7`, so it is not prerendered, and needs the shell, `200.html`. */
export const nuxt: App = {
  name: 'nuxt',
  packages: ['nuxt@4.7.1'],
  node: 24,
  command: ['nuxt/bin/nuxt.mjs', 'generate'],
  output: '.output/public',
  publicFolder: 'public',
  hashed: /^_nuxt\/(?!builds\/latest\.json$)/,
  intruders: [],
  changing: ['_nuxt/builds/latest.json'],
  sources: (release) => ({
    'package.json': { name: 'app', private: true, type: 'module' },
    'nuxt.config.js': `
      export default { compatibilityDate: '2025-07-15', css: ['~/main.css'], buildId: '${BUILD_IDS[release]}' };`,
    'app/app.vue': '<template><NuxtPage /></template>',
    'app/pages/index.vue': `
      <script setup>
        const isLive = ref(false);
        onMounted(() => (isLive.value = true));
      </script>
      <template>
        <main><h1>home ${release}</h1>${PHOTOS}<button v-if="isLive" @click="navigateTo('/lazy')">Go</button></main>
      </template>`,
    'app/pages/lazy/[[id]].vue': `<template><h2>lazy ${release}</h2></template><style>${lazyCss(release)}</style>`,
    'app/main.css': mainCss(release),
    'app/font.woff2': fontOf(release),
  }),
};
