import type { ExistingApp } from '../support/existing-app.js';
import {
  GITIGNORE,
  inFolder,
  moduleWith,
  nestProject,
  SERVE_STATIC_IMPORTS,
  viteClient,
} from '../support/parts.js';

export default {
  name: 'serve-static on a ../frontend/dist that is not built',
  urls: { '/': 200, '/deep/link': 404 },
  nestFolder: 'backend',
  deployed: ['backend/package.json', 'backend/dist'],
  untouched: ['backend/src/app.controller.ts', 'frontend/package.json', 'frontend/vite.config.js'],
  files: {
    '.gitignore': GITIGNORE,
    'package.json': {
      private: true,
      scripts: Object.fromEntries(
        ['build', 'start:dev', 'start:prod'].map((name) => [name, `npm --prefix backend run ${name}`]),
      ),
    },
    ...inFolder('backend', nestProject({ uses: ['@nestjs/serve-static'] })),
    ...viteClient('frontend'),
    'backend/src/app.module.ts': moduleWith(
      "ServeStaticModule.forRoot({ rootPath: join(__dirname, '..', '..', 'frontend', 'dist') })",
      SERVE_STATIC_IMPORTS,
    ),
  },
} satisfies ExistingApp;
