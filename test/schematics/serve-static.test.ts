import { describe, expect, test } from 'vitest';
import { add, refusal, VITE } from './run.js';

const BUILT = { 'client/dist/index.html': '' };
const ROOT = "rootPath: join(__dirname, '..', 'client', 'dist')";
const UPLOADS = "{ rootPath: join(process.cwd(), 'uploads'), serveRoot: '/uploads' }";

const serving = (...calls) => ({
  ...BUILT,
  'src/app.module.ts': (text) =>
    `import { ServeStaticModule } from '@nestjs/serve-static';\nimport { join } from 'path';\n${text}`.replace(
      'imports: []',
      `imports: [\n${calls.map((call) => `    ServeStaticModule.${call},\n`).join('')}  ]`,
    ),
});

test('its registration becomes ours, and no script or route changes', async () => {
  const { changed, module } = await add(
    serving(
      `forRoot({ ${ROOT}, serveRoot: '/app/', exclude: ['/app/api/{*path}'], serveStaticOptions: { maxAge: 5 } })`,
    ),
  );
  expect(changed).toEqual(['src/app.module.ts']);
  expect(module).toMatch(/^import \{ join \} from 'path';\nimport \{ Module \}.*\nimport \{ AssetsModule \}/);
  expect(module).not.toContain('ServeStatic');
  expect(module).toContain(`  imports: [
    AssetsModule.forRoot({
      root: join(__dirname, '..', 'client', 'dist'),
      baseUrl: '/app',
      site: { fallback: 'index.html', exclude: ['/app/api'] },
      autoReload: isDevelopment,
      optional: true,
    }),
  ],`);
});

test.each([
  ["['/api/(.*)', '/a*', '/b/*path', '/c{/*rest}', '/d/:rest*']", "['/api', '/a', '/b', '/c', '/d']"],
  ["['/graphql', '/v1.0/health/']", String.raw`[/^\/graphql\/?$/, /^\/v1\.0\/health\/?$/]`],
  [String.raw`/^\/v\d/`, String.raw`[/^\/v\d/]`],
])('exclude: %s becomes %s', async (theirs, ours) => {
  expect((await add(serving(`forRoot({ ${ROOT}, exclude: ${theirs} })`))).module).toContain(
    `exclude: ${ours} }`,
  );
});

test.each([
  [[`forRoot({ ${ROOT} }, ${UPLOADS})`]],
  [[`forRoot(${UPLOADS}, { ${ROOT} })`]],
  [[`forRoot(${UPLOADS})`, `forRoot({ ${ROOT} })`]],
])('uploads stay with it, and get no page: %j', async (calls) => {
  const { module } = await add(serving(...calls));
  expect(module).toContain("import { ServeStaticModule } from '@nestjs/serve-static';");
  expect(module).toContain(`ServeStaticModule.forRoot(${UPLOADS}),\n    AssetsModule.forRoot({`);
  expect(module).toContain("exclude: ['/uploads']");
});

test.each([
  ['Express', '', "'index.html'"],
  ['Express', 'fallthrough: false', 'false'],
  ['Fastify', '', 'false'],
  ['Fastify', 'fallthrough: true', "'index.html'"],
])('on %s with { %s }, the fallback is %s, as it was', async (platform, options, fallback) => {
  const { module } = await add({
    ...serving(`forRoot({ ${ROOT}, serveStaticOptions: { ${options} } })`),
    'src/main.ts': (text) => text.replace('(AppModule)', `(AppModule, new ${platform}Adapter())`),
  });
  expect(module).toContain(`site: { fallback: ${fallback} }`);
});

test.each([
  ['Fastify', "reply.sendFile('terms.txt')", false],
  ['Fastify', "res.code(200).download('terms.txt')", false],
  ['Fastify', "this.storage.download('terms.txt')", true],
  ['Express', "res.sendFile('/terms.txt')", true],
])('on %s, an app that calls %s is migrated: %s', async (platform, call, isMigrated) => {
  const { changed, warn } = await add({
    ...serving(`forRoot({ ${ROOT} })`),
    'src/main.ts': (text) => text.replace('(AppModule)', `(AppModule, new ${platform}Adapter())`),
    'src/app.controller.ts': (text) => text.replace('return this', `${call};\n    return this`),
  });
  expect(changed).toEqual(isMigrated ? ['src/app.module.ts'] : []);
  expect(warn.includes("which Fastify's reply gets from ServeStaticModule")).toBe(!isMigrated);
});

test('an app with a CSRF cookie gets private replies, which keep their cookies', async () => {
  const files = {
    ...serving(`forRoot({ ${ROOT} })`),
    'src/main.ts': (text) => `import csurf from 'csurf';\n${text}`,
  };
  expect((await add(files)).module).toContain('private: true,');
});

test('two front ends become two registrations', async () => {
  const admin = "forRoot({ rootPath: `${process.cwd()}/admin`, serveRoot: '/admin' })";
  const { module } = await add({ ...serving(admin, `forRoot({ ${ROOT} })`), 'admin/index.html': '' });
  expect(module).toMatch(
    /name: 'admin',[^]*\}\),\n {4}AssetsModule\.forRoot\(\{\n +root: join[^]*\}\),\n {2}\]/,
  );
  expect(module).not.toContain('ServeStatic');
});

test('a Vite app that is not built yet is recognised, and gets hot reload only if Vite is installed', async () => {
  const files = { ...VITE, 'src/app.module.ts': serving(`forRoot({ ${ROOT} })`)['src/app.module.ts'] };
  expect((await add(files)).module).toContain('autoReload: isDevelopment');
  const installed = await add({ ...files, 'client/node_modules/vite/package.json': {} });
  expect(installed.module).toContain('viteDevServer: isDevelopment');
});

test('--root says what a folder that is named at run time holds', async () => {
  const files = serving('forRoot({ rootPath: process.env.WEB! })');
  expect(await refusal(files)).toContain('it is not clear what its folder holds');
  expect((await add(files, { root: 'client/dist' })).module).toContain('root: process.env.WEB!,');
});

describe('nothing changes where a behaviour would be lost', () => {
  test.each([
    [`forRoot({ ${ROOT}, renderPath: '/' })`, '"renderPath"'],
    [`forRoot({ ${ROOT}, ...more })`, '"...more"'],
    [`forRoot({ ${ROOT}, serveStaticOptions: { setHeaders } })`, '"setHeaders"'],
    [`forRoot({ ${ROOT}, exclude: ['/:lang/api'] })`, 'a pattern in "exclude"'],
    [`forRoot({ ${ROOT}, serveRoot: process.env.BASE })`, '"serveRoot"'],
    [`forRootAsync({ useFactory: () => [{ ${ROOT} }] })`, 'worked out at run time'],
    [`forRoot({ ${ROOT} }, { rootPath: 'uploads' })`, 'at URLs that the site may need too'],
  ])('%s', async (call, reason) => {
    const said = await refusal(serving(call));
    expect(said).toContain(reason);
    expect(said).toContain('AssetsModule.forRoot({');
  });

  test.each([
    { 'client/dist/uploads/a.png': '' },
    { 'src/app.service.ts': (text) => `${text}const multer = { dest: './client/dist/photos' };` },
  ])('the app stores files in the folder (%#)', async (files) => {
    expect(await refusal({ ...serving(`forRoot({ ${ROOT} })`), ...files })).toContain(
      'seems to store files in',
    );
  });
});
