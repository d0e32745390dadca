import type { ExistingApp } from '../support/existing-app.js';
import { controllerFor, expressMainWith, MEMBERS_ONLY, nestProject } from '../support/parts.js';

export default {
  name: 'views, and middleware for one file of the static folder',
  urls: { '/': 200, '/prices.txt': 401 },
  memberUrls: { '/prices.txt': 200 },
  deployed: ['dist', 'views', 'public'],
  mayPrint: true,
  files: {
    ...nestProject({ uses: ['ejs'] }),
    'views/index.ejs': '<!doctype html><link rel="stylesheet" href="/site.css"><h1><%= message %></h1>\n',
    'public/site.css': 'h1 { color: teal; }\n',
    'public/prices.txt': 'What members pay\n',
    'src/main.ts': expressMainWith(`app.use('/prices.txt', ${MEMBERS_ONLY});
  app.useStaticAssets('public');
  app.setBaseViewsDir(join(__dirname, '..', 'views'));
  app.setViewEngine('ejs');`),
    'src/app.controller.ts': controllerFor({ '/': 'index' }),
  },
} satisfies ExistingApp;
