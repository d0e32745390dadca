import type { ExistingApp } from '../support/existing-app.js';
import { compression, helpers, page } from '../support/gains.js';
import { LARGE_STYLESHEET, nestProject } from '../support/parts.js';

export default {
  name: 'a class named PagesController, and no front end',
  urls: { '/pages': 200 },
  gains: [
    helpers('/'),
    compression('/', ['public/styles.css', 'body', `${LARGE_STYLESHEET}body`]),
    page('/hello', 'Hello World!'),
  ],
  untouched: ['src/pages/pages.controller.ts'],
  files: {
    // With the engine listed, the command has nothing to install. add.test.ts covers the install.
    ...nestProject({ uses: ['hbs', '@types/hbs'] }),
    'src/pages/pages.controller.ts': `import { Controller, Get } from '@nestjs/common';

@Controller('pages')
export class PagesController {
  @Get()
  findAll() {
    return [{ slug: 'terms' }];
  }
}
`,
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { PagesController } from './pages/pages.controller';
import { SettingsController } from './settings.controller';

@Module({
  imports: [],
  controllers: [AppController, PagesController, SettingsController],
  providers: [AppService],
})
export class AppModule {}
`,
  },
} satisfies ExistingApp;
