import type { ExistingApp } from '../support/existing-app.js';
import { viteSite } from '../support/gains.js';
import { mainWith, nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'a prefix and the stock route, beside a Vite client',
  urls: { '/api': 200, '/api/hello': 404 },
  settingsUrl: '/api/settings',
  gains: [viteSite()],
  untouched: ['src/app.controller.ts'],
  neverPrints: /answers \//,
  files: {
    ...nestProject(),
    ...viteClient('client'),
    'src/main.ts': mainWith("app.setGlobalPrefix('api');"),
  },
} satisfies ExistingApp;
