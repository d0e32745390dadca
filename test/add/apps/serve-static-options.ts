import type { ExistingApp } from '../support/existing-app.js';
import { compression } from '../support/gains.js';
import {
  LARGE_STYLESHEET,
  mainWith,
  moduleWith,
  nestProject,
  SERVE_STATIC_IMPORTS,
} from '../support/parts.js';

export default {
  name: "serve-static with renderPath: '/' and setHeaders",
  urls: { '/': 200, '/site.css': 200, '/deep/link': 404, '/api': 200 },
  settingsUrl: '/api/settings',
  deployed: ['dist', 'public'],
  mayPrint: true,
  gains: [compression('/')],
  files: {
    ...nestProject({ uses: ['@nestjs/serve-static'] }),
    'public/index.html': '<!doctype html><link rel="stylesheet" href="/site.css"><h1>Home</h1>\n',
    'public/site.css': LARGE_STYLESHEET,
    'public/.secret': 'A dotfile\n',
    'src/main.ts': mainWith("app.setGlobalPrefix('api');"),
    'src/app.module.ts': moduleWith(
      `ServeStaticModule.forRoot({
      rootPath: join(__dirname, '..', 'public'),
      renderPath: '/',
      serveStaticOptions: { setHeaders: (res) => res.setHeader('X-Frame-Options', 'DENY') },
    })`,
      SERVE_STATIC_IMPORTS,
    ),
  },
} satisfies ExistingApp;
