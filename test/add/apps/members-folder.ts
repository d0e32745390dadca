import { gzipSync } from 'node:zlib';
import { VISITORS } from '../support/answers.js';
import type { ExistingApp } from '../support/existing-app.js';
import { hashedUrls } from '../support/gains.js';
import { controllerFor, expressMainWith, MEMBERS_ONLY, nestProject } from '../support/parts.js';

export default {
  name: 'views, a static folder behind middleware for its prefix, and a public/ that is not served',
  urls: { '/': 200, '/members/home': 401, '/members/report.txt': 401, '/assets/report.txt': 404 },
  memberUrls: { '/members/home': 200, '/members/report.txt': 200, '/salaries.txt': 404 },
  deployed: ['dist', 'views', 'members', 'public'],
  gains: [hashedUrls('/members/home', 1, VISITORS.member)],
  files: {
    ...nestProject({ uses: ['hbs', '@types/hbs'] }),
    'views/index.hbs': '<!doctype html><h1>{{message}}</h1>\n',
    'views/home.hbs': '<!doctype html><link rel="stylesheet" href="/members/club.css"><h1>{{message}}</h1>\n',
    'members/club.css': 'h1 { color: gold; }\n',
    'members/report.txt': 'For members only\n',
    'members/report.txt.gz': gzipSync('For members only\n'),
    'public/salaries.txt': 'What everyone earns\n',
    'src/main.ts': expressMainWith(`app.use('/members', ${MEMBERS_ONLY});
  app.useStaticAssets('members', { prefix: '/members' });
  app.setBaseViewsDir(join(__dirname, '..', 'views'));
  app.setViewEngine('hbs');`),
    'src/app.controller.ts': controllerFor({ '/': 'index', '/members/home': 'home' }),
  },
} satisfies ExistingApp;
