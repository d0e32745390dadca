import type { ExistingApp } from '../support/existing-app.js';
import { viteSite } from '../support/gains.js';
import { nestProject, STOCK_SOURCES, viteClient } from '../support/parts.js';

export default {
  name: 'a project as nest add of release 0.3 left it',
  urls: { '/': 200, '/deep/link': 200, '/hello': 200 },
  settings: { development: { NODE_ENV: 'development' }, production: {} },
  has: viteSite(),
  unchanged: /has AssetsModule already/,
  files: {
    ...nestProject({
      scripts: {
        build: 'nest build && npm --prefix client run build',
        'start:dev': 'nest start --watch --env-file .env.development',
        'start:debug': 'nest start --debug --watch --env-file .env.development',
      },
      notCompiled: ['client'],
    }),
    ...viteClient('client'),
    '.env.development': 'NODE_ENV=development\n',
    'src/app.controller.ts': STOCK_SOURCES['app.controller.ts'].replace('@Get()', "@Get('hello')"),
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { SettingsController } from './settings.controller';
import { AssetsModule } from 'nestjs-assets';

@Module({
  imports: [
    AssetsModule.forRoot({
      root: 'client/dist',
      site: true,
      viteDevServer: process.env.NODE_ENV === 'development',
      autoReload: process.env.NODE_ENV === 'test',
    }),
  ],
  controllers: [AppController, SettingsController],
  providers: [AppService],
})
export class AppModule {}
`,
  },
} satisfies ExistingApp;
