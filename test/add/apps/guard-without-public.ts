import type { ExistingApp } from '../support/existing-app.js';
import { mainWith, nestProject, viteClient } from '../support/parts.js';

export default {
  name: 'serve-static, and a global guard that has no public decorator',
  urls: { '/': 200, '/orders/7': 200, '/api': 403 },
  settingsUrl: '/api/settings?key=test',
  unchanged: /ApiKeyGuard/,
  files: {
    ...nestProject({
      uses: ['@nestjs/serve-static'],
      scripts: { build: 'nest build && npm --prefix client run build' },
      notCompiled: ['client'],
    }),
    ...viteClient('client'),
    'src/main.ts': mainWith(
      "app.setGlobalPrefix('api');\n  app.useGlobalGuards(new ApiKeyGuard());",
      "import { ApiKeyGuard } from './api-key.guard';\n",
    ),
    'src/api-key.guard.ts': `import { CanActivate, ExecutionContext, Injectable } from '@nestjs/common';

@Injectable()
export class ApiKeyGuard implements CanActivate {
  canActivate(context: ExecutionContext): boolean {
    return context.switchToHttp().getRequest().query.key === 'test';
  }
}
`,
    'src/app.module.ts': `import { Module } from '@nestjs/common';
import { ServeStaticModule } from '@nestjs/serve-static';
import { join } from 'path';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { SettingsController } from './settings.controller';

@Module({
  imports: [ServeStaticModule.forRoot({ rootPath: join(__dirname, '..', 'client', 'dist') })],
  controllers: [AppController, SettingsController],
  providers: [AppService],
})
export class AppModule {}
`,
  },
} satisfies ExistingApp;
