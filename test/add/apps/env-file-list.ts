import type { ExistingApp } from '../support/existing-app.js';
import { viteSite } from '../support/gains.js';
import { nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'ConfigModule with a list of env files, beside a Vite client',
  urls: { '/settings': 200 },
  settings: {
    development: { DATABASE_URL: 'postgres://localhost/mine' },
    production: { DATABASE_URL: 'postgres://localhost/mine' },
  },
  gains: [viteSite()],
  untouched: ['.env.development', '.env.development.local'],
  localFiles: { '.env.development.local': 'DATABASE_URL=postgres://localhost/mine\n' },
  files: {
    ...nestProject({ uses: ['@nestjs/config'] }),
    ...viteClient('client'),
    '.env.development': 'DATABASE_URL=postgres://db.example.com/shared\n',
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { ConfigModule } from '@nestjs/config';
import { SettingsController } from './settings.controller';

@Module({
  imports: [
    ConfigModule.forRoot({
      isGlobal: true,
      envFilePath: ['.env.development.local', '.env.development'],
    }),
  ],
  controllers: [SettingsController],
})
export class AppModule {}
`,
  },
} satisfies ExistingApp;
