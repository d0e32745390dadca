import type { ExistingApp } from '../support/existing-app.js';
import { page } from '../support/gains.js';
import { controllerFor, expressMainWith, nestProject } from '../support/parts.js';

export default {
  name: 'views, and useStaticAssets before a sign-in middleware for every path',
  urls: { '/login': 200, '/': 302, '/css/site.css': 200 },
  memberUrls: { '/': 200 },
  deployed: ['dist', 'views', 'public'],
  mayPrint: true,
  gains: [page('/login', 'stylesheet')],
  files: {
    ...nestProject({ uses: ['ejs'] }),
    'views/page.ejs': '<!doctype html><link rel="stylesheet" href="/css/site.css"><h1><%= message %></h1>\n',
    'public/css/site.css': 'h1 { color: teal; }\n',
    'src/main.ts': expressMainWith(`app.useStaticAssets(join(__dirname, '..', 'public'));
  app.use((req, res, next) => {
    if (req.path === '/login' || req.headers.authorization) return next();
    res.redirect('/login');
  });
  app.setBaseViewsDir(join(__dirname, '..', 'views'));
  app.setViewEngine('ejs');`),
    'src/app.controller.ts': controllerFor({ '/': 'page', '/login': 'page' }),
  },
} satisfies ExistingApp;
