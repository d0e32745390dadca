import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folder } from '../support/files.js';
import { workIn } from '../support/manual.js';
import { add, dependsOn, inMain, refusal, VITE } from './run.js';

const ROOT = { root: 'client/dist' };
const withScripts = (scripts) => ({
  'package.json': (text) => JSON.stringify({ ...JSON.parse(text), scripts }, null, 2),
});

describe('an app that has been worked on', () => {
  test.each([
    inMain('app.enableCors();'),
    { 'src/app.controller.ts': (text) => text.replace('@Get()', "@Get('users')") },
    { 'src/app.module.ts': (text) => `import { ConfigModule } from '@nestjs/config';\n${text}` },
  ])('gets neither views nor a front end without a flag, and skips guards with one (%#)', async (files) => {
    expect(await refusal(files)).toContain('pass --views hbs');
    expect(await refusal({ ...VITE, ...files })).not.toContain('client');
    for (const flags of [ROOT, { views: 'hbs' }, { views: 'hbs', vite: true }])
      expect((await add({ ...VITE, ...files }, flags)).module).toContain('skipGuards: true');
  });

  test.each([
    { 'node_modules/@nestjs/core/package.json': { version: '10.4.1' } },
    { 'package.json': { dependencies: { '@nestjs/core': '^10.0.0' } } },
  ])('on Nest 10 gets the reason and no lines (%#)', async (files) => {
    const said = await refusal(files);
    expect(said).toContain('needs Nest 11 or later, and this app has Nest 10');
    expect(said).not.toContain('AssetsModule');
  });

  test('in an Nx workspace is found from the top', async () => {
    const files = {
      'nx.json': {},
      'apps/api/src/main.ts': "import { AppModule } from './app/app.module';\nNestFactory.create(AppModule);",
      'apps/api/src/app/app.module.ts':
        "import { Module } from '@nestjs/common';\n@Module({})\nexport class AppModule {}",
    };
    expect(await refusal(files, { sourceRoot: 'none' })).toContain('+++ b/apps/api/src/app/app.module.ts');
  });
});

describe('routes', () => {
  test('under a global prefix, the generated route stays, with no warning', async () => {
    const { changed, warn } = await add({ ...VITE, ...inMain("app.setGlobalPrefix('api');") }, ROOT);
    expect([changed.filter((path) => /controller|e2e/.test(path)), warn]).toEqual([[], '']);
    const views = await add(inMain("app.setGlobalPrefix('api');"), { views: 'hbs' });
    expect(views.changed).not.toContain('src/app.controller.ts');
    expect(views.after['src/pages.controller.ts']).toContain("@Get('welcome')");
  });

  test('a route that the global prefix leaves at / stays, with a warning', async () => {
    const main = inMain("app.setGlobalPrefix('api', { exclude: ['/'] });");
    const { changed, warn } = await add({ ...VITE, ...main }, ROOT);
    expect(changed).not.toContain('src/app.controller.ts');
    expect(warn).toContain('A route of yours answers /');
  });

  test('a class named PagesController leaves ours another name', async () => {
    const { after, module } = await add(
      {
        'src/cms/pages.controller.ts': "@Controller('pages') export class PagesController {}",
        'src/app.module.ts': (text) =>
          `import { PagesController } from './cms/pages.controller.js';\n${text.replace('[AppController]', '[AppController, PagesController]')}`,
      },
      { views: 'hbs' },
    );
    expect(module).toContain('controllers: [AppController, PagesController, HomeController]');
    expect(after['src/home.controller.ts']).toContain('@Get()');
  });
});

describe("the user's files", () => {
  test('a folder that was not served stays private', async () => {
    const { module, changed } = await add({ 'public/salaries.csv': 'secret' });
    expect(module).toContain("root: 'assets'");
    expect(changed.filter((path) => path.endsWith('.css'))).toEqual(['assets/styles.css']);
  });

  test('a file that is not in UTF-8 is not rewritten', async () => {
    const files = { 'src/main.ts': (text) => Buffer.from(`// Caf\u00e9\n${text}`, 'latin1') };
    expect(await refusal(files)).toContain('src/main.ts is not in UTF-8');
  });
});

describe('scripts', () => {
  test('development is known by the names of the watching scripts, and never by start', async () => {
    const scripts = {
      start: 'nest start --watch',
      dev: 'nodemon',
      watch: 'cross-env A=1 nest start -w',
      build: 'tsc',
    };
    const result = await add({ ...VITE, ...withScripts(scripts) });
    expect(result.module).toContain("['dev', 'watch'].includes(");
    expect(result.scripts).toEqual({ ...scripts, build: 'tsc && npm --prefix client run build' });
    expect(result.info).toContain('Then run: npm run dev');
  });

  test.each([
    { build: 'nest build && cd client && npm run build' },
    { build: 'npm run build:web && nest build', 'build:web': 'npm run build --prefix=client' },
    { build: 'nest build', prebuild: 'yarn --cwd ./client build' },
  ])('%j builds the front end already', async (scripts) => {
    expect((await add({ ...VITE, ...withScripts(scripts) })).scripts).toMatchObject(scripts);
  });

  describe('in a Nest monorepo', () => {
    const monorepo = {
      ...VITE,
      'nest-cli.json': {
        sourceRoot: 'src',
        projects: { app: { sourceRoot: 'src' }, admin: { sourceRoot: 'apps/admin/src' } },
      },
      'apps/admin/src/main.ts':
        "import { AdminModule } from './admin.module.js';\nNestFactory.create(AdminModule);",
      'apps/admin/src/admin.module.ts':
        "import { Module } from '@nestjs/common';\n@Module({})\nexport class AdminModule {}",
    };
    const usual = { build: 'nest build', 'start:dev': 'nest start --watch' };
    const addToAdmin = (scripts) =>
      add({ ...monorepo, ...withScripts(scripts) }, { sourceRoot: 'apps/admin/src' });

    test("the app's own scripts are edited", async () => {
      const own = { 'admin:build': 'nest build admin', 'admin:dev': 'nest start admin --watch' };
      const { scripts, after } = await addToAdmin({ ...usual, ...own });
      expect(scripts).toEqual({
        ...usual,
        ...own,
        'admin:build': 'nest build admin && npm --prefix client run build',
      });
      expect(after['apps/admin/src/admin.module.ts']).toContain("npm_lifecycle_event === 'admin:dev'");
    });

    test("a script of the user's is never replaced", async () => {
      const { changed, warn } = await addToAdmin({ ...usual, 'start:dev:admin': 'nodemon apps/admin' });
      expect([changed, warn]).toEqual([[], expect.stringContaining('"start:dev:admin" would be replaced')]);
    });

    test('an app that has none gets some', async () => {
      expect((await addToAdmin(usual)).scripts).toEqual({
        ...usual,
        'start:dev:admin': 'nest start admin --watch',
        'build:admin': 'nest build admin && npm --prefix client run build',
      });
    });
  });
});

describe('in a workspace', () => {
  const members = {
    'apps/api/package.json': {},
    'apps/web/package.json': dependsOn('vite'),
    'apps/web/index.html': '',
  };

  test.each([
    [{ 'package.json': { workspaces: ['apps/*'] } }, 'nest build && npm --prefix ../web run build'],
    [
      { 'package.json': { workspaces: { packages: ['apps/**'] }, scripts: { build: 'turbo run build' } } },
      'nest build',
    ],
    [
      {
        'pnpm-lock.yaml': '',
        'pnpm-workspace.yaml': '\uFEFFpackages:\r\n  # apps\r\n  - "apps/*" # all\r\ncatalog:\r\n  - x\r\n',
      },
      'nest build && pnpm --dir ../web run build',
    ],
    [
      {
        'package.json': { scripts: { build: 'pnpm -r build' } },
        'pnpm-workspace.yaml': "packages: ['apps/api', apps/web]",
      },
      'nest build',
    ],
  ])('under %j, the front end beside the app is served only with --root', async (top, build) => {
    workIn(join(folder({ ...members, ...top }), 'apps/api'));
    expect(await refusal()).toContain('pass --root');
    const { module, scripts, warn } = await add({}, { root: '../web/dist' });
    expect(module).toMatch(
      /root: '\.\.\/web\/dist',\s+site: true,\s+viteDevServer: isDevelopment && .*\s+optional: true/,
    );
    expect([scripts.build, warn]).toEqual([build, '']);
  });

  test('at its top, nothing changes, and the message says where to go', async () => {
    const files = {
      ...members,
      'package.json': { workspaces: ['apps/*'] },
      'apps/api/package.json': dependsOn('@nestjs/core'),
    };
    expect(await refusal(files, { sourceRoot: 'none' })).toContain(
      'Install nestjs-assets in apps/api, and run the command there',
    );
  });
});

test('a build that the app does not make is optional, but development waits for it', async () => {
  const { module } = await add({}, { root: 'web/out' });
  expect(module).toMatch(/autoReload: isDevelopment,\s+optional: !isDevelopment,/);
});

test.each([
  [
    'app.enableVersioning({ type: VersioningType.URI });',
    String.raw`site: { exclude: [/^\/v\d[\d.]*(?:\/|$)/] }`,
  ],
  ["app.enableVersioning({ type: VersioningType.HEADER, header: 'X-Version' });", 'site: true'],
  ["app.setGlobalPrefix('api'); app.enableVersioning();", 'site: true'],
])('after %s a wrong URL of the API gets no page', async (statement, option) => {
  const { module } = await add(
    {
      ...VITE,
      'src/main.ts': (text) => text.replace('await app.listen', `${statement}\n  await app.listen`),
    },
    ROOT,
  );
  expect(module).toContain(option);
});
