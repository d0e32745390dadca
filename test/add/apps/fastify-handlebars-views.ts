import type { ExistingApp } from '../support/existing-app.js';
import { hashedUrls, helpers } from '../support/gains.js';
import { controllerFor, nestProject } from '../support/parts.js';

const LINK = '<link rel="stylesheet" href="/public/site.css">';

export default {
  name: 'Handlebars views of its own, on Fastify',
  urls: { '/': 200, '/about': 200, '/public/site.css': 200, '/site.css': 404 },
  deployed: ['dist', 'views', 'public'],
  gains: [
    hashedUrls('/', 1),
    helpers('/about', ['views/about.hbs', '/public/site.css', '{{asset_url "site.css"}}']),
  ],
  untouched: ['views/index.hbs', 'views/about.hbs', 'src/app.controller.ts'],
  files: {
    ...nestProject({ uses: ['@nestjs/platform-fastify', '@fastify/static', '@fastify/view', 'handlebars'] }),
    'views/index.hbs': `<!doctype html>${LINK}<h1>{{message}}</h1>\n`,
    'views/about.hbs': `<!doctype html>${LINK}<h1>{{message}}</h1>\n`,
    'public/site.css': 'h1 { color: teal; }\n',
    'src/main.ts': `import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, NestFastifyApplication } from '@nestjs/platform-fastify';
import { join } from 'node:path';
import { AppModule } from './app.module';

async function bootstrap() {
  const app = await NestFactory.create<NestFastifyApplication>(AppModule, new FastifyAdapter());
  app.useStaticAssets({ root: join(__dirname, '..', 'public'), prefix: '/public/' });
  app.setViewEngine({
    engine: { handlebars: require('handlebars') },
    templates: join(__dirname, '..', 'views'),
  });
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
}
bootstrap();
`,
    'src/app.controller.ts': controllerFor({ '/': 'index.hbs', '/about': 'about.hbs' }),
  },
} satisfies ExistingApp;
