import type { ExistingApp } from '../support/existing-app.js';
import { viteSite } from '../support/gains.js';
import { nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'ConfigModule with an env file for each NODE_ENV, and --root',
  settings: {
    development: { DATABASE_URL: 'postgres://localhost/mine' },
    production: { NODE_ENV: 'production', DATABASE_URL: 'postgres://db.example.com/live' },
  },
  unchangedWithoutFlags: /--root/,
  flags: '--root frontend/dist',
  publishes: ['frontend'],
  gains: [viteSite()],
  untouched: ['.env.development'],
  localFiles: { '.env.local': 'DATABASE_URL=postgres://localhost/mine\n' },
  files: {
    ...nestProject({
      uses: ['@nestjs/config', 'cross-env'],
      scripts: { 'start:prod': 'cross-env NODE_ENV=production node dist/main' },
    }),
    ...viteClient('frontend'),
    '.env.development': 'DATABASE_URL=postgres://db.example.com/shared\n',
    '.env.production': 'DATABASE_URL=postgres://db.example.com/live\n',
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { ConfigModule } from '@nestjs/config';
import { SettingsController } from './settings.controller';

@Module({
  imports: [
    ConfigModule.forRoot({
      isGlobal: true,
      envFilePath: \`.env.\${process.env.NODE_ENV ?? 'local'}\`,
    }),
  ],
  controllers: [SettingsController],
})
export class AppModule {}
`,
  },
} satisfies ExistingApp;
