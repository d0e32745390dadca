import type { ExistingApp } from '../support/existing-app.js';
import { viteSite } from '../support/gains.js';
import { GITIGNORE, inFolder, mainWith, nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'an npm workspace with apps/api and apps/web, a prefix and the stock route',
  scripts: { development: 'dev', production: 'start' },
  urls: { '/api': 200, '/api/hello': 404 },
  settingsUrl: '/api/settings',
  nestFolder: 'apps/api',
  unchangedAtTop: /apps\/api/,
  flags: '--root ../web/dist',
  publishes: ['apps/web'],
  gains: [viteSite()],
  // The top builds every package already.
  untouched: ['package.json', 'apps/api/package.json', 'apps/api/src/app.controller.ts'],
  neverPrints: /answers \//,
  files: {
    '.gitignore': GITIGNORE,
    'package.json': {
      name: 'shop',
      private: true,
      workspaces: ['apps/*'],
      scripts: {
        dev: 'npm run start:dev --workspace api',
        build: 'npm run build --workspaces',
        start: 'npm run start:prod --workspace api',
      },
    },
    ...inFolder('apps/api', nestProject({ name: 'api' })),
    ...viteClient('apps/web'),
    'apps/api/src/main.ts': mainWith("app.setGlobalPrefix('api');"),
  },
} satisfies ExistingApp;
