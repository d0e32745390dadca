import type { ExistingApp } from '../support/existing-app.js';
import { compression } from '../support/gains.js';
import { FASTIFY_MAIN, LARGE_STYLESHEET, nestProject } from '../support/parts.js';

export default {
  name: 'serve-static on Fastify with its defaults, which send no fallback page',
  urls: { '/': 200, '/about.html': 200, '/deep/link': 404 },
  deployed: ['dist', 'client'],
  gains: [compression('/')],
  files: {
    ...nestProject({ uses: ['@nestjs/platform-fastify', '@nestjs/serve-static', '@fastify/static'] }),
    'client/index.html': '<!doctype html><link rel="stylesheet" href="/site.css"><h1>Home</h1>\n',
    'client/about.html': '<!doctype html><link rel="stylesheet" href="site.css"><h1>About</h1>\n',
    'client/site.css': LARGE_STYLESHEET,
    'src/main.ts': FASTIFY_MAIN,
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { ServeStaticModule } from '@nestjs/serve-static';
import { join } from 'path';
import { SettingsController } from './settings.controller';

@Module({
  imports: [ServeStaticModule.forRoot({ rootPath: join(__dirname, '..', 'client') })],
  controllers: [SettingsController],
})
export class AppModule {}
`,
  },
} satisfies ExistingApp;
