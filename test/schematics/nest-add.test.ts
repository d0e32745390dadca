import { describe, expect, test } from 'vitest';
import { add, dependsOn, onFastify, refusal, VITE } from './run.js';

describe('with a front end', () => {
  test.each([
    ['esm', 'vitest.config.ts', "    exclude: ['**/node_modules/**', 'client/**'],\n"],
    ['cjs', 'jest.config.ts', "  testPathIgnorePatterns: ['/node_modules/', '<rootDir>/client/'],\n"],
  ])('a project of the type %s gets the module, the scripts and a free /', async (type, runner, line) => {
    const { after, changed, module, scripts, warn, tasks } = await add(VITE, {}, type);
    expect(changed).toEqual(
      ['package.json', 'src/app.controller.ts', 'src/app.module.ts', 'test/app.e2e-spec.ts', runner].sort(),
    );
    expect(module).toContain(
      "import { Module } from '@nestjs/common';\nimport { AssetsModule } from 'nestjs-assets';\n",
    );
    expect(module).toContain(`  imports: [
    AssetsModule.forRoot({
      root: 'client/dist',
      site: true,
      viteDevServer: isDevelopment && process.env.NODE_ENV !== 'production',
      optional: process.env.NODE_ENV === 'test',
    }),
  ],
`);
    expect(module).toContain(
      "const isDevelopment = ['start:dev', 'start:debug'].includes(\n  process.env.npm_lifecycle_event ?? '',\n);\n\n@Module",
    );
    expect(scripts).toMatchObject({
      build: 'nest build && npm --prefix client run build',
      'start:dev': 'nest start --watch',
    });
    expect([after['src/app.controller.ts'], after['test/app.e2e-spec.ts'], after[runner]]).toEqual(
      ["@Get('hello')", ".get('/hello')", line].map((text) => expect.stringContaining(text)),
    );
    expect([warn, tasks]).toEqual(['', []]);
  });

  const angular = (build) => ({ 'web/angular.json': { projects: { shop: { architect: { build } } } } });
  test.each<[string, object, string]>([
    ['@rsbuild/core', {}, 'web/dist'],
    [
      '@rsbuild/core',
      { 'web/rsbuild.config.ts': "export default { output: { distPath: { root: 'out' } } }" },
      'web/out',
    ],
    ['parcel', {}, 'web/dist'],
    ['astro', { 'web/astro.config.mjs': "export default defineConfig({ outDir: './site/' })" }, 'web/site'],
    ['@angular/core', angular({ builder: '@angular/build:application' }), 'web/dist/shop/browser'],
    ['@angular/core', angular({ options: { outputPath: { base: 'out', browser: '' } } }), 'web/out'],
    [
      '@sveltejs/kit',
      { 'web/svelte.config.js': "import adapter from '@sveltejs/adapter-static';" },
      'web/build',
    ],
    ['next', { 'web/next.config.ts': "export default { output: 'export' }" }, 'web/out'],
    ['nuxt', {}, 'web/.output/public'],
    [
      '@react-router/dev',
      { 'web/react-router.config.ts': 'export default { ssr: false }' },
      'web/build/client',
    ],
  ])('%s with %j builds into %s', async (name, files, root) => {
    const { module, scripts, warn } = await add({
      'web/package.json': dependsOn(name, { build: 'b', generate: 'g' }),
      ...files,
    });
    expect(module).toContain(
      `root: '${root}',\n      site: true,\n      autoReload: isDevelopment,\n      optional:`,
    );
    expect(scripts.build).toBe(
      `nest build && npm --prefix web run ${name === 'nuxt' ? 'generate' : 'build'}`,
    );
    expect(warn).toMatch('watch mode');
  });

  test.each([
    ['next', {}, /needs output: 'export'/],
    [
      '@sveltejs/kit',
      { 'web/svelte.config.js': "import adapter from '@sveltejs/adapter-auto';" },
      /needs the adapter/,
    ],
  ])('%s with %j builds no static site, so the app would not start', async (name, files, advice) => {
    expect(await refusal({ 'web/package.json': dependsOn(name), ...files })).toMatch(advice);
  });

  test('a Vite that builds outside its folder is named by its config', async () => {
    const { module } = await add({
      ...VITE,
      'client/vite.config.ts': "export default { build: { outDir: resolve(__dirname, '../www') } }",
    });
    expect(module).toMatch(/root: 'www',[^]*&& \{ configFile: 'client\/vite.config.ts' \}/);
  });

  test('--root chooses where detection cannot', async () => {
    const two = { ...VITE, 'admin/package.json': dependsOn('parcel') };
    await expect(add(two)).rejects.toThrow(/several front ends.*--root admin\/dist/);
    expect((await add(two, { root: './admin/dist/' })).scripts.build).toContain('--prefix admin');
    const computed = { ...VITE, 'client/vite.config.ts': 'export default { build: { outDir } }' };
    await expect(add(computed)).rejects.toThrow(/"outDir".*--root/);
    expect((await add(computed, { root: 'client/out' })).module).toMatch(
      /root: 'client\/out',[^]*viteDevServer/,
    );
    expect(await add({}, { root: '../site/dist' })).toMatchObject({
      module: expect.stringContaining("root: '../site/dist'"),
      warn: expect.stringContaining('Add the command that builds ../site/dist'),
    });
  });

  test("a front end that builds into Nest's dist/ is not served", async () => {
    const config = { 'client/vite.config.ts': "export default { build: { outDir: '../dist' } }" };
    expect(await refusal({ ...VITE, ...config })).toContain(
      "dist holds a project's source or the server's code",
    );
  });

  test("Nest 11's compiler is kept out of the front end, and the config keeps its comments", async () => {
    const config = (more) =>
      `{\n  // mine\n  "extends": "./tsconfig.json",\n  "exclude": ["node_modules", "**/*spec.ts"${more}]\n}\n`;
    expect((await add({ ...VITE, 'tsconfig.build.json': config('') })).after['tsconfig.build.json']).toBe(
      config(', "client"'),
    );
  });

  test("the user's quotes, indentation, line ends and names stay", async () => {
    const constant = [
      '',
      '// The package manager puts the name of the running script in this variable.',
      'const isDevelopment = ["start:dev", "start:debug"].includes(',
      '\tprocess.env.npm_lifecycle_event ?? "",',
      ')',
    ];
    const lines = (...more) =>
      [
        '\uFEFFimport { Module } from "@nestjs/common" // first',
        ...more.slice(0, 1),
        'import { AssetsModule } from "./assets.module"',
        ...(more.length ? constant : []),
        '@Module({',
        '\timports: [',
        `\t\tAssetsModule${more.length ? ',' : ''} // money`,
        ...more.slice(1),
        '\t]',
        '})',
        'export class AppModule {}',
      ].join('\r\n');
    const files = { ...VITE, 'src/app.module.ts': lines(), 'nx.json': {} };
    expect((await add(files, { root: 'client/dist' })).module).toBe(
      lines(
        'import { AssetsModule as FrontEndModule } from "nestjs-assets"',
        '\t\tFrontEndModule.forRoot({',
        '\t\t\troot: "client/dist",',
        '\t\t\tsite: true,',
        '\t\t\tviteDevServer: isDevelopment && process.env.NODE_ENV !== "production",',
        '\t\t\toptional: process.env.NODE_ENV === "test",',
        '\t\t\tskipGuards: true,',
        '\t\t})',
      ),
    );
  });

  test.each([
    ['imports from a variable', (text) => text.replace('imports: []', 'imports: shared')],
    ['a spread', (text) => text.replace('imports: []', '...shared')],
    ['a syntax error', (text) => text.replace('imports: []', 'imports: [')],
  ])('for a module with %s, no file changes, and all the lines to add are printed', async (_, change) => {
    expect(await refusal({ ...VITE, 'src/app.module.ts': change }, { root: 'client/dist' })).toMatch(
      /src\/app\.module\.ts .* cannot edit safely[^]*AssetsModule\.forRoot\(\{\n +root: 'client\/dist'[^]*"build": /,
    );
  });

  test('a route at / that the user has written stays, and so does an env file', async () => {
    const { changed, warn, after } = await add(
      {
        ...VITE,
        '.env.development': 'PORT=4000',
        'src/app.controller.ts': (text) => text.replace('this.appService.getHello()', "'mine'"),
      },
      { root: 'client/dist' },
    );
    expect(changed.filter((path) => /controller|e2e/.test(path))).toEqual([]);
    expect([warn, after['.env.development']]).toEqual([
      expect.stringContaining('A route of yours answers /'),
      'PORT=4000',
    ]);
  });
});

describe('with no front end', () => {
  test.each<[any, any, string, string[]]>([
    [undefined, String, "create<NestExpressApplication>(AppModule);\n  app.setViewEngine('hbs');\n", ['hbs']],
    ['ejs', String, "app.setViewEngine('ejs');", ['ejs']],
    [
      'hbs',
      onFastify,
      "app.setViewEngine({ engine: { handlebars }, root: 'views' });",
      ['@fastify/view', 'handlebars'],
    ],
  ])('--views %s gets a page, a stylesheet and the engine (%#)', async (views, main, line, packages) => {
    const { after, module, tasks, warn } = await add({ 'src/main.ts': main }, { views });
    expect(after['src/main.ts']).toContain(line);
    expect(after[`views/index.${views ?? 'hbs'}`]).toMatch(/asset_tags.*styles\.css/);
    expect(after['public/styles.css']).toContain('h1');
    expect(module).toMatch(
      /from '\.\/pages\.controller\.js';[^]*root: 'public'[^]*compress: true[^]*controllers: \[AppController, PagesController\]/,
    );
    expect(Object.keys(JSON.parse(after['package.json']).dependencies)).toEqual(
      expect.arrayContaining(packages),
    );
    expect([tasks, warn]).toMatchObject([[{ name: 'node-package', options: { packageManager: 'npm' } }], '']);
  });

  test.each([
    ['^10.0.0', '^10.0.0'],
    ['^10.0.0 || ^11.0.0', '^11.0.0'],
  ])('where the Fastify adapter takes @fastify/view %s, it gets %s', async (range, wanted) => {
    const { after } = await add({
      'src/main.ts': onFastify,
      'node_modules/@nestjs/platform-fastify/package.json': { peerDependencies: { '@fastify/view': range } },
    });
    expect(JSON.parse(after['package.json']).dependencies['@fastify/view']).toBe(wanted);
  });

  test("the project's package manager installs, and is the one that the last line names", async () => {
    const { tasks, info } = await add({ 'pnpm-lock.yaml': '' });
    expect(tasks).toMatchObject([{ options: { packageManager: 'pnpm' } }]);
    expect(info).toContain('Then run: pnpm run start:dev');
  });

  test('with no esModuleInterop, the engine is imported by require', async () => {
    const { module } = await add({ 'tsconfig.json': { compilerOptions: { module: 'commonjs' } } }, {}, 'cjs');
    expect(module).toContain("import hbs = require('hbs');");
  });

  test('a wrong flag changes nothing, and says what it takes', async () => {
    await expect(add({}, { views: 'pug' })).rejects.toThrow('--views takes hbs or ejs');
    await expect(add({}, { root: true })).rejects.toThrow('--root takes the folder');
  });
});

describe('with --vite', () => {
  const on = (platform) => (text) =>
    platform === 'Express' ? text : text.replace('(AppModule)', `(AppModule, new ${platform}Adapter())`);
  const SETUPS = [
    ['hbs', 'Express', ['express-handlebars', 'handlebars']],
    ['hbs', 'Fastify', ['@fastify/view', 'handlebars']],
    ['hbs', 'Node', ['express-handlebars', 'handlebars']],
    ['ejs', 'Express', ['ejs', 'express-ejs-layouts']],
    ['ejs', 'Fastify', ['@fastify/view', 'ejs']],
    ['ejs', 'Node', ['ejs']],
  ] as const;

  describe.each(['esm', 'cjs'])('in a project of the type %s', (type) => {
    test.each(SETUPS)('--views %s on %s gets the whole set-up', async (views, platform, packages) => {
      const result = await add({ 'src/main.ts': on(platform) }, { views, vite: true }, type);
      const { after, module, scripts, tasks, warn } = result;
      expect(Object.keys(after)).toEqual(
        expect.arrayContaining([
          `views/layouts/main.${views}`,
          `views/partials/header.${views}`,
          `views/index.${views}`,
          'static/favicon.ico',
          'vite.config.mjs',
        ]),
      );
      const named = Object.keys(after)
        .filter((path) => path.startsWith('views/'))
        .flatMap((path) => [...after[path].matchAll(/asset_\w+[ (]["'](.+?)["']/g)].map(([, name]) => name));
      expect(named.sort()).toEqual(['frontend/logo.svg', 'frontend/main.ts', 'frontend/styles.css']);
      for (const name of named) expect(after[name]).toBeTruthy();

      expect(after['src/main.ts']).toContain(`from './views${type === 'esm' ? '.js' : ''}';`);
      expect(after['src/main.ts']).toMatch(
        new RegExp(`create<Nest${platform}Application>.*\n  setUpViews\\(app\\);`),
      );
      expect(after['src/views.ts']).toContain(`setUpViews(app: Nest${platform}Application)`);
      expect(module).toMatch(/compress: true,[^]*optional: [^]*root: 'static',\s+baseUrl: '\/'/);
      expect(scripts.build).toBe('nest build && vite build');
      const { dependencies, devDependencies } = JSON.parse(after['package.json']);
      for (const name of packages) expect(dependencies[name]).toMatch(/^\^\d/);
      expect(devDependencies.vite).toMatch(/^\^\d/);
      expect([tasks, warn]).toMatchObject([[{ name: 'node-package' }], '']);
    });
  });

  const withVite = (files, options = {}) => add(files, { views: 'hbs', vite: true, ...options });

  test.each([
    ['/dist\n/build\n', '/dist\n/build\n'],
    ['build/\n', 'build/\n'],
    ['/dist', '/dist\n/build\n'],
    ['/dist\r\n', '/dist\r\n/build\r\n'],
  ])('git ignores the build once, where .gitignore was %j', async (before, wanted) => {
    expect((await withVite({ '.gitignore': before })).after['.gitignore']).toBe(wanted);
  });

  test('Vite does not publish a public/ that the app never served', async () => {
    expect((await withVite({ 'public/salaries.csv': '' })).after['vite.config.mjs']).toContain(
      'publicDir: false',
    );
  });

  test('a compiler that takes every file leaves the front end out', async () => {
    const { after } = await withVite({ 'tsconfig.build.json': { exclude: ['test'] } });
    expect(JSON.parse(after['tsconfig.build.json']).exclude).toEqual(['test', 'frontend']);
  });

  test("in a monorepo, the files go beside the app's src/", async () => {
    const { before: fresh } = await withVite({});
    const app = Object.fromEntries(
      ['main.ts', 'app.module.ts'].map((name) => [`apps/shop/src/${name}`, fresh[`src/${name}`]]),
    );
    const { after, scripts } = await withVite(app, { sourceRoot: 'apps/shop/src' });
    expect(after['apps/shop/src/app.module.ts']).toContain("'apps/shop/build/.vite/manifest.json'");
    expect(after['apps/shop/src/views.ts']).toContain("setBaseViewsDir('apps/shop/views')");
    expect(after['apps/shop/vite.config.mjs']).toContain("'../../node_modules'");
    expect(after['.gitignore']).toContain('/apps/shop/build\n');
    expect(scripts.build).toBe('nest build && vite build apps/shop');
  });

  test.each([
    ['build/release.sh', 'build'],
    ['static/prices.xlsx', 'static'],
    ['views/home.hbs', 'views'],
    ['frontend/app.ts', 'frontend'],
    ['vite.config.ts', 'vite.config.ts'],
    ['src/views.ts', 'src/views.ts'],
  ])('a project that has %s is refused', async (file, taken) => {
    expect(await refusal({ [file]: 'mine' }, { views: 'hbs', vite: true })).toContain(
      `already uses: ${taken}.`,
    );
  });

  test.each([{ vite: true }, { views: 'hbs', vite: 'react' }])(
    '%j says how to use the flag',
    async (flags) => {
      await expect(add({}, flags)).rejects.toThrow('--views hbs --vite');
    },
  );
});
