import type { ExistingApp } from '../support/existing-app.js';
import { helpers } from '../support/gains.js';
import { nestProject } from '../support/parts.js';

const LINK = '<link rel="stylesheet" href="/css/site.css">';

export default {
  name: 'EJS views of its own, with useStaticAssets',
  urls: { '/': 200, '/about': 200, '/css/site.css': 200, '/robots.txt': 200, '/nope': 404 },
  gains: [helpers('/about', ['views/about.ejs', LINK, "<%- asset_tags('css/site.css') %>"])],
  untouched: ['views/index.ejs', 'views/about.ejs', 'src/app.controller.ts'],
  neverPrints: /hbs|handlebars/i,
  files: {
    ...nestProject({ uses: ['ejs'] }),
    'views/index.ejs': `<!doctype html>${LINK}<h1><%= message %></h1>\n`,
    'views/about.ejs': `<!doctype html>${LINK}<h1><%= message %></h1>\n`,
    'public/css/site.css': 'h1 { color: teal; }\n',
    'public/robots.txt': 'User-agent: *\n',
    'src/main.ts': `import { NestFactory } from '@nestjs/core';
import { NestExpressApplication } from '@nestjs/platform-express';
import { join } from 'node:path';
import { AppModule } from './app.module';

async function bootstrap() {
  const app = await NestFactory.create<NestExpressApplication>(AppModule);
  app.useStaticAssets(join(__dirname, '..', 'public'));
  app.setBaseViewsDir(join(__dirname, '..', 'views'));
  app.setViewEngine('ejs');
  await app.listen(process.env.PORT ?? 3000);
}
bootstrap();
`,
    'src/app.controller.ts': `import { Controller, Get, Render } from '@nestjs/common';

@Controller()
export class AppController {
  @Get()
  @Render('index')
  home() {
    return { message: 'Our shop' };
  }

  @Get('about')
  @Render('about')
  about() {
    return { message: 'About us' };
  }
}
`,
  },
} satisfies ExistingApp;
