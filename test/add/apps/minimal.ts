import type { ExistingApp } from '../support/existing-app.js';
import { compression } from '../support/gains.js';
import { GITIGNORE, LARGE_STYLESHEET, nestProject } from '../support/parts.js';

const PROJECT = nestProject();

export default {
  name: 'the one file of nest new --minimal, with --root',
  settingsUrl: null,
  flags: '--root site',
  publishes: ['site'],
  mayPrint: true,
  gains: [compression('/about.html')],
  files: {
    '.gitignore': GITIGNORE,
    'package.json': { ...PROJECT['package.json'], type: 'module' },
    'tsconfig.json': { ...PROJECT['tsconfig.json'], include: ['src'] },
    'site/index.html': '<!doctype html><h1>Home</h1>\n',
    'site/about.html': '<!doctype html><link rel="stylesheet" href="/site.css"><h1>About</h1>\n',
    'site/site.css': LARGE_STYLESHEET,
    'src/main.ts': `import { Controller, Get, Injectable, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';

@Injectable()
class AppService {
  getHello(): string {
    return 'Hello World!';
  }
}

@Controller()
class AppController {
  constructor(private readonly appService: AppService) {}

  @Get()
  getHello(): string {
    return this.appService.getHello();
  }
}

@Module({
  controllers: [AppController],
  providers: [AppService],
})
class AppModule {}

async function bootstrap() {
  const app = await NestFactory.create(AppModule);
  await app.listen(process.env.PORT ?? 3000);
}
await bootstrap();
`,
  },
} satisfies ExistingApp;
