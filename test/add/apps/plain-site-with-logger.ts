import type { ExistingApp } from '../support/existing-app.js';
import { compression, page } from '../support/gains.js';
import { LARGE_STYLESHEET, mainWith, nestProject } from '../support/parts.js';

export default {
  name: 'serve-static for a site with no bundler, uploads inside it, and a logger for every route under a prefix',
  urls: {
    '/': 200,
    '/about.html': 200,
    '/docs/': 200,
    '/deep/link': 200,
    '/uploads/new.txt': 200,
    '/api': 200,
    '/api/nope': 404,
  },
  settingsUrl: '/api/settings',
  uploadUrl: '/api/uploads',
  deployed: ['dist', 'public'],
  gains: [compression('/'), page('/uploads/new.txt', 'A new upload')],
  untouched: ['src/app.controller.ts'],
  files: {
    ...nestProject({ uses: ['@nestjs/serve-static'] }),
    'public/index.html': '<!doctype html><link rel="stylesheet" href="/site.css"><h1>Home</h1>\n',
    'public/about.html': '<!doctype html><link rel="stylesheet" href="site.css"><h1>About</h1>\n',
    'public/docs/index.html': '<!doctype html><link rel="stylesheet" href="../site.css"><h1>Docs</h1>\n',
    'public/site.css': LARGE_STYLESHEET,
    'src/main.ts': mainWith("app.setGlobalPrefix('api');"),
    'src/app.controller.ts': `import { Controller, Get, Post } from '@nestjs/common';
import { mkdir, writeFile } from 'node:fs/promises';

@Controller()
export class AppController {
  @Get()
  status() {
    return 'Up';
  }

  @Post('uploads')
  async upload() {
    await mkdir('public/uploads', { recursive: true });
    await writeFile('public/uploads/new.txt', 'A new upload');
  }
}
`,
    'src/logger.middleware.ts': `import { Injectable, Logger, NestMiddleware } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';

@Injectable()
export class LoggerMiddleware implements NestMiddleware {
  private readonly logger = new Logger('HTTP');

  use(req: Request, res: Response, next: NextFunction) {
    res.on('finish', () => this.logger.log([req.method, req.originalUrl, res.statusCode].join(' ')));
    next();
  }
}
`,
    'src/app.module.ts': `import { MiddlewareConsumer, Module, NestModule } from '@nestjs/common';
import { ServeStaticModule } from '@nestjs/serve-static';
import { join } from 'path';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { LoggerMiddleware } from './logger.middleware';
import { SettingsController } from './settings.controller';

@Module({
  imports: [
    ServeStaticModule.forRoot({
      rootPath: join(__dirname, '..', 'public'),
      exclude: ['/api/{*test}'],
    }),
  ],
  controllers: [AppController, SettingsController],
  providers: [AppService],
})
export class AppModule implements NestModule {
  configure(consumer: MiddlewareConsumer) {
    consumer.apply(LoggerMiddleware).forRoutes('*');
  }
}
`,
  },
} satisfies ExistingApp;
