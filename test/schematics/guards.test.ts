import { describe, expect, test } from 'vitest';
import { add, refusal, VITE } from './run.js';

const PUBLIC = `export const IS_PUBLIC_KEY = 'isPublic';\nexport const Public = () => SetMetadata(IS_PUBLIC_KEY, true);`;
const READ = 'this.reflector.getAllAndOverride<boolean>(IS_PUBLIC_KEY, [context.getHandler()])';

/** The guard is registered in a module of its own, and reached through an alias. */
const guarded = (body, decorator = PUBLIC, more = {}) => ({
  ...VITE,
  'tsconfig.json': { compilerOptions: { module: 'nodenext', paths: { '@auth/*': ['./src/auth/*'] } } },
  'src/app.module.ts': (text) => `import { AuthModule } from '@auth/auth.module.js';\n${text}`,
  'src/auth/auth.module.ts': `import { AuthGuard } from './auth.guard.js';
    @Module({ providers: [{ provide: APP_GUARD, useClass: AuthGuard }] }) export class AuthModule {}`,
  'src/auth/auth.guard.ts': `import * as keys from './public.decorator.js';
    export class AuthGuard { async canActivate(context) { ${body} } }`,
  'src/auth/public.decorator.ts': decorator,
  ...more,
});
const throttled = (throttlers) =>
  guarded('', PUBLIC, {
    'src/auth/auth.guard.ts': `import { ThrottlerGuard } from '@nestjs/throttler';
      enum Limit { Short = 'short' }
      @Throttle({ other: { ttl: 1, limit: 1 } }) class LoginController {}
      export class AuthGuard extends ThrottlerGuard {} ThrottlerModule.forRoot(${throttlers});`,
  });
const inMain = (imports, statement) => ({
  'src/main.ts': (text) =>
    `${imports}\n${text}`.replace('await app.listen', `${statement}\n  await app.listen`),
});

test.each([
  [`const isPublic = ${READ}; if (isPublic) { return true; } throw new Error();`, PUBLIC, 'Public()'],
  [`return ${READ} || super.canActivate(context);`, PUBLIC, 'Public()'],
  [
    `if (context.getType() === 'ws') return true; const open = ${READ}; return open === true ? true : this.check();`,
    PUBLIC,
    'Public()',
  ],
  [
    "if (this.reflector.get('skip-auth', context.getHandler())) return true; return false;",
    "export const Roles = (...roles) => SetMetadata('roles', roles); export function NoAuth() { return SetMetadata('skip-auth', true); }",
    'NoAuth()',
  ],
  [
    'if (this.reflector.get(Open, context.getHandler())) return true; return false;',
    'export const Open = Reflector.createDecorator<boolean>();',
    'Open(true)',
  ],
])('the guard "%s" gets its own decorator', async (body, decorator, call) => {
  const { module, warn } = await add(guarded(body, decorator));
  expect(module).toContain(`decorators: [${call}]`);
  expect(module).toContain(`import { ${call.split('(')[0]} } from './auth/public.decorator.js';`);
  expect(warn).toContain('let anyone load them');
});

test('a guard that passes routes with no decorator needs none', async () => {
  const body =
    "const roles = this.reflector.get('roles', context.getHandler()); if (!roles?.length) return true; return false;";
  expect((await add(guarded(body))).module).toMatch(/AssetsModule\.forRoot\(\{(?![^]*decorators)/);
});

test.each([
  'return context.switchToHttp().getRequest().user !== undefined;',
  `await this.auth.verify(context); if (${READ}) return true; return false;`,
  `if (!context.key) throw new Error(); if (${READ}) return true; return false;`,
  `if (${READ} && this.isInternal()) return true; return false;`,
  "if (this.reflector.get('other', context.getHandler())) return true; return false;",
])('the guard "%s" may refuse the files, so nothing changes', async (body) => {
  expect(await refusal(guarded(body))).toMatch(/The global guard AuthGuard[^]*export const Public = /);
});

test.each([
  ['[{ ttl: 1, limit: 1 }]', 'SkipThrottle()'],
  [
    "[{ name: 'short', ttl: 1, limit: 1 }, { name: 'a-day', ttl: 9, limit: 9 }]",
    "SkipThrottle({ short: true, 'a-day': true })",
  ],
  ['[{ name: Limit.Short, ttl: 1, limit: 1 }]', 'SkipThrottle({ short: true })'],
  ["[{ ...limits, name: 'long' }]", 'SkipThrottle({ long: true })'],
])('the throttlers %s are skipped, also behind a subclass', async (throttlers, call) => {
  expect((await add(throttled(throttlers))).module).toContain(`decorators: [${call}]`);
});

test.each([
  'NAMES.map((name) => ({ name, ttl: 1, limit: 1 }))',
  '[{ ...settings, ttl: 1, limit: 1 }]',
  'config.throttlers',
])('the names of the throttlers %s are unknown, so nothing changes', async (throttlers) => {
  expect(await refusal(throttled(throttlers))).toContain('cannot tell the names of your throttlers');
});

test.each([
  ["import { APP_GUARD as GUARD } from '@nestjs/core';", 'GUARD'],
  ["import * as core from '@nestjs/core';", 'core.APP_GUARD'],
  ["import { APP_GUARD } from '@nestjs/core'; const provide = APP_GUARD;", 'provide'],
])('a guard is found after %s', async (head, token) => {
  const files = guarded(`return ${READ} || false;`, PUBLIC, {
    'src/auth/auth.module.ts': `import { AuthGuard as Guard } from './auth.guard.js'; ${head}
      @Module({ providers: [{ provide: ${token}, useClass: Guard }] }) export class AuthModule {}`,
  });
  expect((await add(files)).module).toContain('decorators: [Public()]');
});

test.each([
  'app.useGlobalGuards(...guards);',
  'app.useGlobalGuards(...[new OpenGuard(), new AuthGuard()]);',
  'const providers = [AuthGuard].map((useClass) => ({ provide: APP_GUARD, useClass }));',
])('for %s, the refusal says that the class is unknown', async (statement) => {
  const said = await refusal({ ...VITE, ...inMain('', statement) });
  expect(said).toContain('src/main.ts registers a global guard whose class this command cannot tell');
  expect(said).not.toContain('Write one');
});

describe('a global interceptor', () => {
  const intercepted = (members) => ({
    ...VITE,
    'src/tenant.ts': `export class Base { ${members} }\nexport class TenantInterceptor extends Base {}`,
    ...inMain(
      "import { TenantInterceptor } from './tenant.js';",
      'app.useGlobalInterceptors(new TenantInterceptor());',
    ),
  });

  test.each([
    'intercept(context, next) { if (!tenantOf(context)) throw new BadRequestException(); return next.handle(); }',
    'intercept(context, next) { return tenantOf(context) ? next.handle() : throwError(() => new Error()); }',
    'intercept(context, next) { this.check(context); return next.handle(); } check() { throw new Error(); }',
  ])('that may refuse a request stops the command: %s', async (members) => {
    expect(await refusal(intercepted(members))).toMatch(
      /interceptor TenantInterceptor[^]*instanceof AssetsController/,
    );
  });

  test.each([
    'intercept(context, next) { return next.handle().pipe(map((data) => ({ data }))); }',
    'intercept(context, next) { return next.handle().pipe(timeout(9), catchError(() => throwError(() => new Error()))); }',
    'async intercept(context, next) { try { return of(await lastValueFrom(next.handle())); } catch (error) { throw error; } }',
    'intercept(context, next) { if (context.getClass().prototype instanceof AssetsController) return next.handle(); throw new Error(); }',
  ])('that lets the files through gets a note: %s', async (members) => {
    const { changed, warn } = await add(intercepted(members));
    expect(changed).toContain('src/app.module.ts');
    expect(warn).toContain("now run for the front end's files too: TenantInterceptor.");
  });
});

test("a library's guard gets the library's decorator, if the app uses it", async () => {
  const files = {
    ...VITE,
    ...inMain("import { AuthGuard } from 'sso';", 'app.useGlobalGuards(new AuthGuard());'),
  };
  await refusal(files);
  const { module } = await add({
    ...files,
    'src/app.controller.ts': (text) =>
      `import { Public } from 'sso';\n${text.replace('@Controller', '@Public()\n@Controller')}`,
  });
  expect(module).toMatch(/import \{ Public \} from 'sso';[^]*decorators: \[Public\(\)\]/);
});

test('the first page of new views is public too', async () => {
  const { after } = await add(guarded(`return ${READ} || false;`), { views: 'ejs' });
  expect(after['src/pages.controller.ts']).toMatch(/import \{ Public \}[^]*@Public\(\)\n {2}@Get\(\)/);
});

test('under a prefix, middleware for every path would start to run for the site', async () => {
  const binding = (middleware) => ({
    ...VITE,
    ...inMain('', "app.setGlobalPrefix('api');"),
    'src/app.module.ts': (text) =>
      text.replace(
        'AppModule {}',
        `AppModule { configure(consumer) { consumer.apply(${middleware}).exclude('login').forRoutes('*path'); } }`,
      ),
  });
  expect(await refusal(binding('LoginMiddleware'))).toContain('binds LoginMiddleware to every path');
  expect((await add(binding('LoggerMiddleware'))).changed).toContain('src/app.module.ts');
});
