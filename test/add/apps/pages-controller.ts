import type { ExistingApp } from '../support/existing-app.js';
import { longCaching, page } from '../support/gains.js';
import { nestProject } from '../support/parts.js';

export default {
  name: 'a class named PagesController, a public/ that is not served, and --views hbs --vite',
  urls: { '/pages': 200, '/salaries.txt': 404 },
  unchangedWithoutFlags: /--views/,
  flags: '--views hbs --vite',
  publishes: ['build'],
  gains: [longCaching('/'), page('/', '</html>'), page('/hello', 'Hello World!')],
  untouched: ['src/pages/pages.controller.ts'],
  files: {
    // With these listed, the command has nothing to install. add.test.ts covers the install.
    ...nestProject({ uses: ['express-handlebars', 'handlebars', 'vite'] }),
    'public/salaries.txt': 'What everyone earns\n',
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
