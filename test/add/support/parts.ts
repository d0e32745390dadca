import { VERSIONS } from './packages.js';

/** Gives a `dependencies` object. */
export function packages(...names: string[]) {
  return Object.fromEntries(names.map((name) => [name, VERSIONS[name]]));
}

export function inFolder(folder: string, files: object) {
  return Object.fromEntries(Object.entries(files).map(([path, content]) => [`${folder}/${path}`, content]));
}

export const GITIGNORE = 'node_modules\ndist\n*.tsbuildinfo\n.env\n.env.local\n.env.*.local\n';

export const LARGE_STYLESHEET = Array.from(
  { length: 200 },
  (_, size) => `.margin-${size} { margin: ${size}px; }\n`,
).join('');

/** Reports the settings that the app sees. */
export const SETTINGS_CONTROLLER = `import { Controller, Get } from '@nestjs/common';

@Controller('settings')
export class SettingsController {
  @Get()
  show() {
    return { NODE_ENV: process.env.NODE_ENV, DATABASE_URL: process.env.DATABASE_URL };
  }
}
`;

/** A `main.ts` for Express, with these statements before it listens. */
export function mainWith(statements = '', imports = '') {
  return `import { NestFactory } from '@nestjs/core';
import { AppModule } from './app.module';
${imports}
async function bootstrap() {
  const app = await NestFactory.create(AppModule);
  ${statements}
  await app.listen(process.env.PORT ?? 3000);
}
bootstrap();
`;
}

/** The same, for statements that need Express's own methods. */
export function expressMainWith(statements: string, imports = '') {
  return mainWith(
    statements,
    `import { NestExpressApplication } from '@nestjs/platform-express';\nimport { join } from 'node:path';\n${imports}`,
  ).replace('create(', 'create<NestExpressApplication>(');
}

/** Middleware for `app.use()`, which only the member gets past. */
export const MEMBERS_ONLY = '(req, res, next) => (req.headers.authorization ? next() : res.sendStatus(401))';

/** A root module with the stock controller, and with this entry in its `imports`. */
export function moduleWith(entry: string, imports: string) {
  return imports + STOCK_SOURCES['app.module.ts'].replace('imports: []', `imports: [\n    ${entry},\n  ]`);
}

export const SERVE_STATIC_IMPORTS =
  "import { ServeStaticModule } from '@nestjs/serve-static';\nimport { join } from 'path';\n";

/** An `app.controller.ts` that renders a view at each path, with a `message`. */
export function controllerFor(views: Record<string, string>) {
  const routes = Object.entries(views).map(
    ([path, view], index) => `  @Get('${path}')
  @Render('${view}')
  page${index}() {
    return { message: 'The page at ${path}' };
  }
`,
  );
  return `import { Controller, Get, Render } from '@nestjs/common';

@Controller()
export class AppController {
${routes.join('\n')}}
`;
}

export const FASTIFY_MAIN = `import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, NestFastifyApplication } from '@nestjs/platform-fastify';
import { AppModule } from './app.module';

async function bootstrap() {
  const app = await NestFactory.create<NestFastifyApplication>(AppModule, new FastifyAdapter());
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
}
bootstrap();
`;

/** The source files that `nest new` writes, and `SettingsController`. */
export const STOCK_SOURCES = {
  'main.ts': mainWith(),
  'settings.controller.ts': SETTINGS_CONTROLLER,
  'app.module.ts': `import { Module } from '@nestjs/common';
import { AppController } from './app.controller';
import { AppService } from './app.service';
import { SettingsController } from './settings.controller';

@Module({
  imports: [],
  controllers: [AppController, SettingsController],
  providers: [AppService],
})
export class AppModule {}
`,
  'app.controller.ts': `import { Controller, Get } from '@nestjs/common';
import { AppService } from './app.service';

@Controller()
export class AppController {
  constructor(private readonly appService: AppService) {}

  @Get()
  getHello(): string {
    return this.appService.getHello();
  }
}
`,
  'app.service.ts': `import { Injectable } from '@nestjs/common';

@Injectable()
export class AppService {
  getHello(): string {
    return 'Hello World!';
  }
}
`,
};

/** A project with the settings of `nest new` in Nest 11. An app replaces the files in which it differs. */
export function nestProject({
  name = 'shop',
  uses = [] as string[],
  scripts = {},
  notCompiled = [] as string[],
} = {}) {
  return {
    '.gitignore': GITIGNORE,
    'package.json': {
      name,
      private: true,
      scripts: {
        build: 'nest build',
        start: 'nest start',
        'start:dev': 'nest start --watch',
        'start:debug': 'nest start --debug --watch',
        'start:prod': 'node dist/main',
        ...scripts,
      },
      dependencies: packages(
        '@nestjs/common',
        '@nestjs/core',
        '@nestjs/platform-express',
        'reflect-metadata',
        'rxjs',
        ...uses,
      ),
      devDependencies: packages(
        '@nestjs/cli',
        '@nestjs/schematics',
        '@types/express',
        '@types/node',
        'typescript',
      ),
    },
    'nest-cli.json': {
      collection: '@nestjs/schematics',
      sourceRoot: 'src',
      compilerOptions: { deleteOutDir: true },
    },
    'tsconfig.json': {
      compilerOptions: {
        module: 'nodenext',
        moduleResolution: 'nodenext',
        esModuleInterop: true,
        isolatedModules: true,
        declaration: true,
        emitDecoratorMetadata: true,
        experimentalDecorators: true,
        target: 'ES2023',
        outDir: './dist',
        baseUrl: './',
        incremental: true,
        skipLibCheck: true,
        strictNullChecks: true,
      },
    },
    'tsconfig.build.json': {
      extends: './tsconfig.json',
      exclude: ['node_modules', 'test', 'dist', '**/*spec.ts', ...notCompiled],
    },
    ...inFolder('src', STOCK_SOURCES),
  };
}

/** A small single-page app that Vite builds into its `dist`. */
export function viteClient(folder: string, config = '{}') {
  return inFolder(folder, {
    'package.json': {
      name: 'web',
      private: true,
      type: 'module',
      scripts: { dev: 'vite', build: 'vite build' },
      devDependencies: packages('vite'),
    },
    'vite.config.js': `import { defineConfig } from 'vite';\n\nexport default defineConfig(${config});\n`,
    'index.html': `<!doctype html>
<html lang="en">
  <head>
    <link rel="icon" href="/logo.svg" />
    <title>Shop</title>
  </head>
  <body>
    <div id="app"></div>
    <script type="module" src="/src/main.js"></script>
  </body>
</html>
`,
    'public/logo.svg': '<svg xmlns="http://www.w3.org/2000/svg"><circle r="4" /></svg>\n',
    'public/robots.txt': 'User-agent: *\n',
    'src/main.js': "import './style.css';\n\ndocument.querySelector('#app').textContent = 'Welcome';\n",
    'src/style.css': 'body { color: teal; }\n',
  });
}
