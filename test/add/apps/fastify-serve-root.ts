import type { ExistingApp } from '../support/existing-app.js';
import { longCaching } from '../support/gains.js';
import { FASTIFY_MAIN, nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'serve-static on Fastify, with serveRoot and exclude',
  urls: { '/': 200, '/nope': 404, '/admin/': 200, '/admin/users/3': 200, '/admin/robots.txt': 200 },
  deployed: ['dist', 'admin/dist'],
  gains: [longCaching('/admin/')],
  files: {
    ...nestProject({
      uses: ['@nestjs/platform-fastify', '@nestjs/serve-static', '@fastify/static'],
      scripts: { build: 'nest build && npm run build:admin', 'build:admin': 'cd admin && npm run build' },
      notCompiled: ['admin'],
    }),
    ...viteClient('admin', "{ base: '/admin/' }"),
    'src/main.ts': FASTIFY_MAIN,
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { ServeStaticModule } from '@nestjs/serve-static';
import * as path from 'node:path';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { SettingsController } from './settings.controller';

@Module({
  imports: [
    ServeStaticModule.forRoot({
      rootPath: path.resolve(__dirname, '../admin/dist'),
      serveRoot: '/admin',
      exclude: ['/admin/api/(.*)'],
      serveStaticOptions: { fallthrough: true },
    }),
  ],
  controllers: [AppController, SettingsController],
  providers: [AppService],
})
export class AppModule {}
`,
  },
} satisfies ExistingApp;
