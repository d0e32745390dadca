import type { ExistingApp } from '../support/existing-app.js';
import { viteSite } from '../support/gains.js';
import { GITIGNORE, inFolder, mainWith, nestProject, packages, viteClient } from '../support/parts.js';

export default {
  name: 'a pnpm workspace with Turborepo',
  manager: 'pnpm',
  scripts: { development: 'dev', production: 'start' },
  urls: { '/api': 200, '/api/nope': 404 },
  settingsUrl: '/api/settings',
  nestFolder: 'apps/api',
  unchangedAtTop: /apps\/api/,
  flags: '--root ../web/dist',
  publishes: ['apps/web'],
  gains: [viteSite()],
  // The top builds every package already.
  untouched: ['package.json', 'apps/api/package.json'],
  files: {
    '.gitignore': `${GITIGNORE}.turbo\n`,
    // Without the second setting, pnpm would fetch the very version that "packageManager" names.
    'pnpm-workspace.yaml': 'packages:\n  - "apps/*"\n  - "packages/*"\nmanagePackageManagerVersions: false\n',
    'package.json': {
      name: 'shop',
      private: true,
      packageManager: 'pnpm@10.0.0',
      scripts: { dev: 'turbo run dev', build: 'turbo run build', start: 'pnpm --filter api start:prod' },
      devDependencies: packages('turbo'),
    },
    'turbo.json': {
      globalEnv: ['PORT'],
      tasks: {
        build: { dependsOn: ['^build'], outputs: ['dist/**'] },
        dev: { cache: false, persistent: true },
      },
    },
    ...inFolder('apps/api', nestProject({ name: 'api', scripts: { dev: 'nest start --watch' } })),
    ...viteClient('apps/web'),
    'apps/api/src/main.ts': mainWith("app.setGlobalPrefix('api');"),
  },
} satisfies ExistingApp;
