import type { ExistingApp } from '../support/existing-app.js';
import { hashedUrls } from '../support/gains.js';
import { controllerFor, FASTIFY_MAIN, nestProject } from '../support/parts.js';

export default {
  name: 'Nunjucks views on Fastify',
  urls: { '/': 200, '/static/site.css': 200, '/site.css': 404 },
  deployed: ['dist', 'views', 'public'],
  mayPrint: true,
  gains: [hashedUrls('/', 1)],
  files: {
    ...nestProject({
      uses: ['@nestjs/platform-fastify', '@fastify/static', '@fastify/view', 'nunjucks', '@types/nunjucks'],
    }),
    'views/index.njk':
      '<!doctype html><link rel="stylesheet" href="/static/site.css"><h1>{{ message }}</h1>\n',
    'public/site.css': 'h1 { color: teal; }\n',
    'src/main.ts':
      `import { join } from 'node:path';\nimport * as nunjucks from 'nunjucks';\n${FASTIFY_MAIN}`.replace(
        '  await app.listen',
        `  app.useStaticAssets({ root: join(__dirname, '..', 'public'), prefix: '/static/' });
  app.setViewEngine({ engine: { nunjucks }, templates: join(__dirname, '..', 'views') });
$&`,
      ),
    'src/app.controller.ts': controllerFor({ '/': 'index.njk' }),
  },
} satisfies ExistingApp;
