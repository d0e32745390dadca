import type { ExistingApp } from '../support/existing-app.js';
import { longCaching } from '../support/gains.js';
import { controllerFor, expressMainWith, nestProject, viteClient } from '../support/parts.js';

const CLIENT = viteClient('client');

export default {
  name: 'an index.hbs that Vite builds and a controller renders',
  urls: { '/': 200, '/robots.txt': 200, '/deep/link': 404 },
  deployed: ['dist', 'client/dist'],
  gains: [longCaching('/')],
  untouched: ['src/app.controller.ts'],
  files: {
    ...nestProject({
      uses: ['hbs', '@types/hbs'],
      scripts: {
        build:
          'nest build && npm --prefix client run build && mv client/dist/index.html client/dist/index.hbs',
      },
      notCompiled: ['client'],
    }),
    ...CLIENT,
    'client/index.html': CLIENT['client/index.html'].replace('Shop', '{{message}}'),
    'src/main.ts': expressMainWith(`app.useStaticAssets(join(__dirname, '..', 'client', 'dist'));
  app.setBaseViewsDir(join(__dirname, '..', 'client', 'dist'));
  app.setViewEngine('hbs');`),
    'src/app.controller.ts': controllerFor({ '/': 'index' }),
  },
} satisfies ExistingApp;
