import { describe, expect, test } from 'vitest';
import { add, inMain, onFastify, refusal, serving } from './run.js';

const ROOT = "rootPath: join(__dirname, '..', 'client', 'dist')";
const UPLOADS = "{ rootPath: join(process.cwd(), 'uploads'), serveRoot: '/uploads' }";

/** The module after the command, on one line. */
const moved = async (call, files = {}) =>
  (await add({ ...serving(call), ...files })).module.replace(/\s+/g, ' ');

test('its registration becomes ours although nothing is built, and no other file changes', async () => {
  const { changed, module, info } = await add(
    serving(`forRoot({ ${ROOT}, serveRoot: '/app', exclude: ['/app/api/{*path}'] })`),
  );
  expect(changed).toEqual(['src/app.module.ts']);
  expect(module).toMatch(/^import \{ join \} from 'path';\nimport \{ Module \}.*\nimport \{ AssetsModule \}/);
  expect(module).not.toContain('ServeStatic');
  expect(module).toContain(`  imports: [
    AssetsModule.forRoot({
      root: join(__dirname, '..', 'client', 'dist'),
      baseUrl: '/app',
      site: { fallback: 'index.html', exclude: ['/app/api'] },
      skipGuards: true,
      optional: true,
    }),
  ],`);
  expect(info).toMatch(/Guards do not run for these files.*docs\/nest\.md/);
});

test('a factory keeps its imports, its statements and its expressions, and loses its return type', async () => {
  const { module } = await add(
    serving(`forRootAsync({
      inject: [ConfigService],
      useFactory: (config: ConfigService): ServeStaticModuleOptions[] => {
        const serveRoot = config.get('BASE');
        return [{ rootPath: config.getOrThrow("WEB"), serveRoot }];
      },
    })`),
  );
  expect(module).toContain(`    AssetsModule.forRootAsync({
      inject: [ConfigService],
      useFactory: (config: ConfigService) => {
        const serveRoot = config.get('BASE');
        return {
          root: config.getOrThrow("WEB"),
          baseUrl: serveRoot || '/',
          site: { fallback: 'index.html' },
          skipGuards: true,
          optional: true,
        };
      },
    }),
`);
});

test.each([
  [
    "exclude: ['/api/(.*)', '/a*', '/b/*path', '/c{/*rest}', '/d/:rest*']",
    "['/api', '/a', '/b', '/c', '/d']",
  ],
  ["exclude: ['/graphql', '/v1.0/health/']", String.raw`[/^\/graphql\/?$/, /^\/v1\.0\/health\/?$/]`],
  [String.raw`exclude: /^\/v\d/`, String.raw`exclude: [/^\/v\d/]`],
  ['exclude: [`/${API}/{*path}`]', 'exclude: [`/${API}`]'],
  ["renderPath: '/'", 'fallback: false'],
  ["renderPath: '/{*path}'", "fallback: 'index.html'"],
  ["serveRoot: '/app/'", "baseUrl: '/app', site: { fallback: false }"],
  ['serveRoot: process.env.BASE || undefined', "baseUrl: process.env.BASE || '/',"],
  ["serveRoot: process.env.BASE ?? '/app'", "baseUrl: process.env.BASE ?? '/app',"],
  ["serveRoot: isLive ? '/app' : ''", "baseUrl: (isLive ? '/app' : '') || '/',"],
  ['serveStaticOptions: { fallthrough: false }', 'fallback: false'],
  ['serveStaticOptions: { fallthrough: false, index: false }', "baseUrl: '/', compress: true, skipGuards"],
  ["serveStaticOptions: { dotfiles: 'deny', maxAge: 5 }", "ignore: ['.*']"],
  [
    "serveStaticOptions: { setHeaders(res, path) { res.set('X-A', 'b'); if (path) res.set('Cache-Control', 'no-cache'); } }",
    "headers: { 'X-A': 'b', }",
  ],
])('%s becomes %s', async (theirs, ours) => {
  expect(await moved(`forRoot({ ${ROOT}, ${theirs} })`)).toContain(ours);
});

test('useGlobalPrefix keeps the folder under the prefix', async () => {
  const call = `forRoot({ ${ROOT}, serveRoot: '/ui', useGlobalPrefix: true })`;
  expect(await moved(call, inMain("app.setGlobalPrefix('api');"))).toContain("baseUrl: '/api/ui'");
  expect(await refusal({ ...serving(call), ...inMain('app.setGlobalPrefix(prefix);') })).toContain(
    'its prefix is worked out at run time',
  );
});

test.each([
  ['', 'false'],
  ['fallthrough: true', "'index.html'"],
])('on Fastify with { %s }, the fallback is %s, as it was', async (options, fallback) => {
  expect(
    await moved(`forRoot({ ${ROOT}, serveStaticOptions: { ${options} } })`, { 'src/main.ts': onFastify }),
  ).toContain(`site: { fallback: ${fallback} }`);
});

test.each([
  [[`forRoot({ ${ROOT} }, ${UPLOADS})`], `forRoot(${UPLOADS})`],
  [[`forRoot(${UPLOADS})`, `forRoot({ ${ROOT} })`], `forRoot(${UPLOADS})`],
  [
    [`forRootAsync({ useFactory: () => [${UPLOADS}, { ${ROOT} }] })`],
    `forRootAsync({ useFactory: () => [${UPLOADS}] })`,
  ],
])('uploads stay with it, and get no page: %j', async (calls, kept) => {
  const { module } = await add(serving(...calls));
  expect(module).toContain("import { ServeStaticModule } from '@nestjs/serve-static';");
  expect(module).toContain(`ServeStaticModule.${kept},\n    AssetsModule.forRoot`);
  expect(module).toContain("exclude: ['/uploads']");
});

test.each([
  [onFastify, "reply.sendFile('terms.txt')", false],
  [onFastify, "res.code(200).download('terms.txt')", false],
  [onFastify, "this.storage.download('terms.txt')", true],
  [String, "res.sendFile('/terms.txt')", true],
])("an app that needs Fastify's reply.sendFile keeps it (%#)", async (main, call, isMigrated) => {
  const { changed, warn } = await add({
    ...serving(`forRoot({ ${ROOT} })`),
    'src/main.ts': main,
    'src/app.controller.ts': (text) => text.replace('return this', `${call};\n    return this`),
  });
  expect(changed).toEqual(isMigrated ? ['src/app.module.ts'] : []);
  expect(warn.includes("which Fastify's reply gets from ServeStaticModule")).toBe(!isMigrated);
});

test('a second folder gets a name, and one inside the first stays', async () => {
  const inner = "forRoot({ rootPath: 'client/dist/docs', serveRoot: '/help' })";
  const { module } = await add(
    serving(`forRoot({ ${ROOT} })`, "forRoot({ rootPath: 'admin', serveRoot: '/admin' })", inner),
  );
  expect(module).toMatch(/forRoot\(\{\n +root: join[^]*forRoot\(\{\n +name: 'admin',\n +root: 'admin'/);
  expect(module).toContain(`ServeStaticModule.${inner}`);
});

test.each([
  [{ 'public/app.css': '' }, true],
  [{ 'public/app.css': '', 'public/docs/index.html': '' }, false],
  [{}, false],
])('beside views, a folder with %j gets hashes: %s', async (files, isHashed) => {
  const module = await moved("forRoot({ rootPath: 'public' })", {
    ...files,
    ...inMain("app.setViewEngine('ejs');"),
  });
  expect([module.includes('rewriteHtml: true'), module.includes('site:')]).toEqual([isHashed, !isHashed]);
});

describe('nothing changes', () => {
  test.each([
    [`forRoot({ ${ROOT}, renderPath: '/app' })`, '"renderPath"'],
    [`forRoot({ ${ROOT}, exclude: ['/:lang/api'] })`, '"exclude"'],
    [`forRoot({ ${ROOT}, transformIndexHtml: addNonce })`, 'transform: addNonce'],
    [`forRoot({ ${ROOT}, serveStaticOptions: { setHeaders } })`, '"setHeaders"'],
    [
      `forRoot({ ${ROOT}, serveStaticOptions: { setHeaders: (res, path) => { if (path) res.set('A', 'b'); } } })`,
      '"setHeaders"',
    ],
    [`forRoot({ ${ROOT}, serveStaticOptions: { index: 'home.html' } })`, '"index"'],
    [`forRoot({ ${ROOT}, ...more })`, 'not written out'],
    ['forRootAsync({ useClass: StaticConfig })', 'not written out'],
    [`forRoot(${UPLOADS})`, 'uploads and the like'],
    [`forRoot({ ${ROOT}, serveRoot: 'app' })`, 'no plain path'],
    [`forRoot({ ${ROOT} }, { rootPath: 'uploads' })`, 'would share its files or its URLs'],
    [
      `forRoot({ ${ROOT} }, { rootPath: 'client', serveRoot: '/uploads' })`,
      'would share its files or its URLs',
    ],
    ["forRoot({ rootPath: join(__dirname, '..') })", "the server's code"],
    ['forRoot({ rootPath: __dirname })', "the server's code"],
  ])('for %s', async (call, reason) => {
    expect(await refusal(serving(call))).toContain(reason);
  });

  test("for a front end's project, with which the app would not start", async () => {
    const files = { ...serving("forRoot({ rootPath: 'client' })"), 'client/package.json': {} };
    expect(await refusal(files)).toContain("a project's source");
  });
});
