import type { ExistingApp } from '../support/existing-app.js';
import { longCaching } from '../support/gains.js';
import { mainWith, nestProject, SETTINGS_CONTROLLER, viteClient } from '../support/parts.js';

export default {
  name: 'serve-static for a site and for uploads, a global guard that reads @Public() through a helper, a throttler and a prefix',
  urls: {
    '/': 200,
    '/orders/7': 200,
    '/robots.txt': 200,
    '/uploads/invoice.txt': 200,
    '/api': 401,
    '/api/nope': 404,
  },
  memberUrls: { '/': 200, '/api': 200 },
  deployed: ['dist', 'client/dist', 'uploads'],
  settingsUrl: '/api/settings',
  gains: [longCaching('/')],
  files: {
    ...nestProject({
      uses: ['@nestjs/serve-static', '@nestjs/throttler'],
      scripts: { build: 'npm run build --prefix client && nest build' },
      notCompiled: ['client'],
    }),
    ...viteClient('client'),
    'uploads/invoice.txt': 'Invoice 7\n',
    'src/main.ts': mainWith("app.setGlobalPrefix('api');"),
    'src/settings.controller.ts': `import { Public } from './auth/decorators/public.decorator';
${SETTINGS_CONTROLLER.replace('@Get()', '@Public()\n  @Get()')}`,
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { ServeStaticModule } from '@nestjs/serve-static';
import { ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import { join } from 'path';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { AuthModule } from './auth/auth.module';
import { SettingsController } from './settings.controller';

@Module({
  imports: [
    ServeStaticModule.forRoot(
      {
        rootPath: join(process.cwd(), 'uploads'),
        serveRoot: '/uploads',
      },
      {
        rootPath: join(__dirname, '..', 'client', 'dist'),
        exclude: ['/api/{*path}'],
      },
    ),
    ThrottlerModule.forRoot({ throttlers: [{ ttl: 60000, limit: 10 }] }),
    AuthModule,
  ],
  controllers: [AppController, SettingsController],
  providers: [AppService, { provide: APP_GUARD, useClass: ThrottlerGuard }],
})
export class AppModule {}
`,
    'src/auth/auth.module.ts': `import { Module } from '@nestjs/common';
import { APP_GUARD } from '@nestjs/core';
import { AuthGuard } from './auth.guard';

@Module({
  providers: [{ provide: APP_GUARD, useClass: AuthGuard }],
})
export class AuthModule {}
`,
    'src/auth/decorators/public.decorator.ts': `import { SetMetadata } from '@nestjs/common';

export const IS_PUBLIC_KEY = 'isPublic';
export const Public = () => SetMetadata(IS_PUBLIC_KEY, true);
`,
    'src/auth/is-public.ts': `import { ExecutionContext } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { IS_PUBLIC_KEY } from './decorators/public.decorator';

export function isPublic(reflector: Reflector, context: ExecutionContext) {
  return reflector.getAllAndOverride<boolean>(IS_PUBLIC_KEY, [context.getHandler(), context.getClass()]);
}
`,
    'src/auth/auth.guard.ts': `import { CanActivate, ExecutionContext, Injectable, UnauthorizedException } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { isPublic } from './is-public';

@Injectable()
export class AuthGuard implements CanActivate {
  constructor(private reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    if (isPublic(this.reflector, context)) return true;
    if (!context.switchToHttp().getRequest().headers.authorization) throw new UnauthorizedException();
    return true;
  }
}
`,
  },
} satisfies ExistingApp;
