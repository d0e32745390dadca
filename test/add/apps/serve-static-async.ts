import type { ExistingApp } from '../support/existing-app.js';
import { longCaching } from '../support/gains.js';
import { moduleWith, nestProject, SERVE_STATIC_IMPORTS, viteClient } from '../support/parts.js';

export default {
  name: 'serve-static with forRootAsync, and a path and a serveRoot from ConfigService',
  urls: { '/': 200, '/nope': 404, '/app/': 200, '/app/orders/7': 200, '/app/robots.txt': 200 },
  deployed: ['dist', 'web/dist'],
  gains: [longCaching('/app/')],
  localFiles: { '.env': 'WEB_ROOT=web/dist\nWEB_URL=/app\n' },
  files: {
    ...nestProject({
      uses: ['@nestjs/serve-static', '@nestjs/config'],
      scripts: { build: 'nest build && npm --prefix web run build' },
      notCompiled: ['web'],
    }),
    ...viteClient('web', "{ base: '/app/' }"),
    'src/app.module.ts': moduleWith(
      `ServeStaticModule.forRootAsync({
      imports: [ConfigModule.forRoot()],
      inject: [ConfigService],
      useFactory: (config: ConfigService) => [
        {
          rootPath: join(process.cwd(), config.getOrThrow<string>('WEB_ROOT')),
          serveRoot: config.get<string>('WEB_URL'),
        },
      ],
    })`,
      `import { ConfigModule, ConfigService } from '@nestjs/config';\n${SERVE_STATIC_IMPORTS}`,
    ),
  },
} satisfies ExistingApp;
