import type { ExistingApp } from '../support/existing-app.js';
import { longCaching } from '../support/gains.js';
import { controllerFor, expressMainWith, MEMBERS_ONLY, nestProject, viteClient } from '../support/parts.js';

const CLIENT = viteClient('client');

export default {
  name: 'an index.hbs that Vite builds and a controller renders, and one file behind middleware',
  urls: { '/': 200, '/robots.txt': 200, '/prices.txt': 401, '/deep/link': 404 },
  memberUrls: { '/prices.txt': 200 },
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
    'client/public/prices.txt': 'What members pay\n',
    'src/main.ts': expressMainWith(`app.use('/prices.txt', ${MEMBERS_ONLY});
  app.useStaticAssets(join(__dirname, '..', 'client', 'dist'));
  app.setBaseViewsDir(join(__dirname, '..', 'client', 'dist'));
  app.setViewEngine('hbs');`),
    'src/app.controller.ts': controllerFor({ '/': 'index' }),
  },
} satisfies ExistingApp;
