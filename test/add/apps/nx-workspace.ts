import type { ExistingApp } from '../support/existing-app.js';
import { longCaching } from '../support/gains.js';
import {
  GITIGNORE,
  inFolder,
  mainWith,
  moduleWith,
  nestProject,
  SERVE_STATIC_IMPORTS,
  STOCK_SOURCES,
  viteClient,
} from '../support/parts.js';

const PROJECT = nestProject({ uses: ['@nestjs/serve-static'] });
const APP_SOURCES = Object.fromEntries(Object.entries(STOCK_SOURCES).filter(([name]) => name !== 'main.ts'));

export default {
  name: "an Nx workspace, and serve-static with renderPath: '/'",
  urls: { '/': 200, '/robots.txt': 200, '/deep/link': 404, '/api': 200 },
  settingsUrl: '/api/settings',
  deployed: ['dist'],
  mayPrint: true,
  gains: [longCaching('/')],
  files: {
    '.gitignore': GITIGNORE,
    'nx.json': { defaultBase: 'main' },
    'package.json': {
      ...PROJECT['package.json'],
      // These do what Nx's targets would, which saves installing Nx.
      scripts: {
        build: 'tsc -p apps/api/tsconfig.app.json && npm --prefix apps/web run build',
        'start:dev': 'node dist/apps/api/main',
        'start:prod': 'node dist/apps/api/main',
      },
    },
    'tsconfig.base.json': PROJECT['tsconfig.json'],
    ...viteClient('apps/web', "{ build: { outDir: '../../dist/apps/web' } }"),
    ...inFolder('apps/api', {
      'project.json': { name: 'api', projectType: 'application', sourceRoot: 'apps/api/src' },
      'tsconfig.app.json': {
        extends: '../../tsconfig.base.json',
        compilerOptions: { outDir: '../../dist/apps/api' },
        include: ['src/**/*.ts'],
      },
      'src/main.ts': mainWith("app.setGlobalPrefix('api');").replace('./app.module', './app/app.module'),
      ...inFolder('src/app', APP_SOURCES),
      'src/app/app.module.ts': moduleWith(
        "ServeStaticModule.forRoot({ rootPath: join(process.cwd(), 'dist/apps/web'), renderPath: '/' })",
        SERVE_STATIC_IMPORTS,
      ),
    }),
  },
} satisfies ExistingApp;
