import type { ExistingApp } from '../support/existing-app.js';
import { page, viteSite } from '../support/gains.js';
import { GITIGNORE, nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'ConfigModule with a list of env files that git ignores, the stock route, and --root',
  urls: { '/settings': 200 },
  settings: {
    development: { DATABASE_URL: 'postgres://localhost/mine' },
    production: { DATABASE_URL: 'postgres://localhost/mine' },
  },
  flags: '--root client/dist',
  publishes: ['client'],
  // The stock route makes way for the site.
  gains: [viteSite(), page('/hello', 'Hello World!')],
  untouched: ['.env.development', '.env.development.local'],
  localFiles: {
    '.env.development': 'DATABASE_URL=postgres://db.example.com/shared\n',
    '.env.development.local': 'DATABASE_URL=postgres://localhost/mine\n',
  },
  files: {
    ...nestProject({ uses: ['@nestjs/config'] }),
    ...viteClient('client'),
    '.gitignore': `${GITIGNORE}.env.*\n`,
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { ConfigModule } from '@nestjs/config';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { SettingsController } from './settings.controller';

@Module({
  imports: [
    ConfigModule.forRoot({
      isGlobal: true,
      envFilePath: ['.env.development.local', '.env.development'],
    }),
  ],
  controllers: [AppController, SettingsController],
  providers: [AppService],
})
export class AppModule {}
`,
  },
} satisfies ExistingApp;
