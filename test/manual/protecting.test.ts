import { gzipSync } from 'node:zlib';
import { Inject, Injectable, Module, SetMetadata, UseGuards } from '@nestjs/common';
import { APP_GUARD, Reflector } from '@nestjs/core';
import { describe, expect, test } from 'vitest';
import { AssetsModule } from '../../src/index.js';
import { ADAPTERS, startApp } from '../support/app.js';
import { folder } from '../support/files.js';
import { exampleUnder, workIn } from '../support/manual.js';
import { route } from '../support/routes.js';
import { viteHash } from '../support/sites.js';

const SCRIPT = `assets/index-${viteHash(1)}.js`;
const USER = { cookie: 'user=1' };
const isSignedIn = (request) => request.headers.cookie === USER.cookie;

@Injectable()
class AuthGuard {
  constructor(@Inject(Reflector) private readonly reflector: Reflector) {}

  canActivate(context) {
    return (
      this.reflector.get('public', context.getHandler()) || isSignedIn(context.switchToHttp().getRequest())
    );
  }
}

const Public = () => SetMetadata('public', true);
const example = (heading) =>
  exampleUnder('docs/nest.md', heading, { 'src/auth': { AuthGuard, isSignedIn, Public } });

function siteWith(decorators, globalGuards: any[] = []) {
  @Module({
    imports: [AssetsModule.forRoot({ root: 'client/dist', site: true, decorators })],
    providers: globalGuards.map((useClass) => ({ provide: APP_GUARD, useClass })),
  })
  class AppModule {}
  return AppModule;
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  async function start(appModule) {
    workIn(
      folder({
        'client/dist/index.html': `<script type="module" src="/${SCRIPT}"></script>`,
        [`client/dist/${SCRIPT}`]: 'app',
        'client/dist/admin/users.html': 'users',
        'client/dist/admin/users.html.gz': gzipSync('users'),
      }),
    );
    const app = await startApp(adapter, undefined, {
      imports: [appModule],
      controllers: [route('api/me', () => 'me')],
    });
    return async (path, headers?) => {
      const reply = await app.get(path, headers);
      return `${reply.status} ${reply.headers['cache-control']}`;
    };
  }

  test('the assets pass a global guard', async () => {
    const visit = await start(example('Guards')('src/app.module').AppModule);
    expect(await visit(`/${SCRIPT}`)).toBe('200 private, max-age=31536000, immutable');
    expect(await visit('/api/me')).toMatch(/^403/);
  });

  test('all the assets are protected, and private', async () => {
    const visit = await start(siteWith([UseGuards(AuthGuard)]));
    expect(await visit(`/${SCRIPT}`)).toBe('403 no-store');
    expect(await visit(`/${SCRIPT}`, USER)).toBe('200 private, max-age=31536000, immutable');
  });

  test.each([
    ['a global guard', (guard) => siteWith([], [guard])],
    ['a guard in "decorators"', (guard) => siteWith([Public(), UseGuards(guard)], [AuthGuard])],
  ])('%s protects one folder, and keeps it out of shared caches', async (_, moduleWith) => {
    const { FilesGuard } = example('Protect some of the assets')('src/files.guard');
    const visit = await start(moduleWith(FilesGuard));
    for (const path of ['/admin/users', '/admin/users.html'])
      expect(await visit(path), path).toBe('403 no-store');
    expect(await visit('/admin/users', USER)).toBe('301 no-store');
    expect(await visit('/admin/users.html', USER)).toBe('200 private, no-cache');
    expect(await visit('/admin/users.html.gz', USER)).toBe('404 no-store');
    expect(await visit(`/${SCRIPT}`)).toBe('200 private, max-age=31536000, immutable');
    expect(await visit('/api/me')).toMatch(/^403/);
  });
});
