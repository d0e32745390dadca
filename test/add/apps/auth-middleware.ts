import type { ExistingApp } from '../support/existing-app.js';
import { mainWith, nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'serve-static, and auth middleware for every route under a prefix',
  urls: { '/': 200, '/login': 200, '/api/orders': 401 },
  settingsUrl: '/api/settings',
  unchanged: /AuthMiddleware/,
  files: {
    ...nestProject({
      uses: ['@nestjs/serve-static'],
      scripts: { build: 'nest build && npm --prefix client run build' },
      notCompiled: ['client'],
    }),
    ...viteClient('client'),
    'src/main.ts': mainWith("app.setGlobalPrefix('api');"),
    'src/auth.middleware.ts': `import { Injectable, NestMiddleware, UnauthorizedException } from '@nestjs/common';
import type { NextFunction, Request, Response } from 'express';

@Injectable()
export class AuthMiddleware implements NestMiddleware {
  use(req: Request, res: Response, next: NextFunction) {
    if (!req.headers.authorization) throw new UnauthorizedException();
    next();
  }
}
`,
    'src/app.module.ts': `import { MiddlewareConsumer, Module, NestModule, RequestMethod } from '@nestjs/common';
import { ServeStaticModule } from '@nestjs/serve-static';
import { join } from 'path';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { AuthMiddleware } from './auth.middleware';
import { SettingsController } from './settings.controller';

@Module({
  imports: [ServeStaticModule.forRoot({ rootPath: join(__dirname, '..', 'client', 'dist') })],
  controllers: [AppController, SettingsController],
  providers: [AppService],
})
export class AppModule implements NestModule {
  configure(consumer: MiddlewareConsumer) {
    consumer.apply(AuthMiddleware).exclude('settings').forRoutes({ path: '*path', method: RequestMethod.ALL });
  }
}
`,
  },
} satisfies ExistingApp;
