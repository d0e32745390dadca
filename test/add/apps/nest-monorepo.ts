import type { ExistingApp } from '../support/existing-app.js';
import { viteSite } from '../support/gains.js';
import { inFolder, mainWith, nestProject, STOCK_SOURCES, viteClient } from '../support/parts.js';

const topFiles = Object.entries(
  nestProject({
    uses: ['ts-loader'],
    scripts: {
      'start:prod': 'node dist/apps/shop/main',
      'build:admin': 'nest build admin',
      'dev:admin': 'nest start admin --watch',
      'prod:admin': 'node dist/apps/admin/main',
    },
  }),
).filter(([path]) => !path.startsWith('src/'));

function application(name: string) {
  return inFolder(`apps/${name}`, {
    ...inFolder('src', STOCK_SOURCES),
    'src/main.ts': mainWith("app.setGlobalPrefix('api');"),
    'tsconfig.app.json': {
      extends: '../../tsconfig.json',
      compilerOptions: { declaration: false, outDir: `../../dist/apps/${name}` },
      include: ['src/**/*'],
    },
  });
}

function settingsOf(name: string) {
  return {
    type: 'application',
    root: `apps/${name}`,
    entryFile: 'main',
    sourceRoot: `apps/${name}/src`,
    compilerOptions: { tsConfigPath: `apps/${name}/tsconfig.app.json` },
  };
}

export default {
  name: 'a Nest monorepo, with --project for the app that is not the default',
  scripts: { development: 'dev:admin', build: 'build:admin', production: 'prod:admin' },
  urls: { '/api': 200, '/api/nope': 404 },
  settingsUrl: '/api/settings',
  flags: '--project admin --root apps/web/dist',
  publishes: ['apps/web'],
  gains: [viteSite()],
  untouched: ['apps/shop/src/app.module.ts', 'apps/shop/src/app.controller.ts'],
  untouchedScripts: ['build', 'start:dev', 'start:prod'],
  files: {
    ...Object.fromEntries(topFiles),
    ...application('shop'),
    ...application('admin'),
    ...viteClient('apps/web'),
    'nest-cli.json': {
      collection: '@nestjs/schematics',
      monorepo: true,
      root: 'apps/shop',
      sourceRoot: 'apps/shop/src',
      compilerOptions: { deleteOutDir: true, webpack: true, tsConfigPath: 'apps/shop/tsconfig.app.json' },
      projects: { shop: settingsOf('shop'), admin: settingsOf('admin') },
    },
  },
} satisfies ExistingApp;
