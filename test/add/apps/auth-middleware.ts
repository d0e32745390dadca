import type { ExistingApp } from '../support/existing-app.js';
import { longCaching } from '../support/gains.js';
import { mainWith, nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'serve-static, auth middleware for every route under a prefix, and a guard that always wants a token',
  urls: { '/': 200, '/login': 200, '/api/orders': 401 },
  memberUrls: { '/': 200, '/api': 200 },
  deployed: ['dist', 'client/dist'],
  settingsUrl: '/api/settings',
  gains: [longCaching('/')],
  files: {
    ...nestProject({
      uses: ['@nestjs/serve-static'],
      scripts: { build: 'nest build && npm --prefix client run build' },
      notCompiled: ['client'],
    }),
    ...viteClient('client'),
    'src/main.ts': mainWith(
      "app.setGlobalPrefix('api');\n  app.useGlobalGuards(new TokenGuard(app.get(Reflector)));",
      "import { Reflector } from '@nestjs/core';\nimport { TokenGuard } from './token.guard';\n",
    ),
    'src/token.guard.ts': `import { CanActivate, ExecutionContext, UnauthorizedException } from '@nestjs/common';
import { Reflector } from '@nestjs/core';

export class TokenGuard implements CanActivate {
  constructor(private reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    const token = context.switchToHttp().getRequest().headers.authorization;
    if (!token?.startsWith('Bearer ')) throw new UnauthorizedException();
    return this.reflector.get('isPublic', context.getHandler()) || token === 'Bearer member';
  }
}
`,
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
