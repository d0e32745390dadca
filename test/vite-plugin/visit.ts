import { APP_GUARD } from '@nestjs/core';
import { assetOf } from '../../src/index.js';

/** The manual's guard, for `startApp`. A request with a cookie is signed in. */
export const guardFor = (folder) => ({
  providers: [
    {
      provide: APP_GUARD,
      useValue: {
        canActivate(context) {
          const request = context.switchToHttp().getRequest();
          return !assetOf(request)?.name.startsWith(folder) || request.headers.cookie !== undefined;
        },
      },
    },
  ],
});
export const SIGNED_IN = { cookie: 'user=1' };

export const pathFrom = (from, url) => new URL(url, new URL(from, 'http://127.0.0.1')).pathname;

/**
 * Loads URLs as a browser would, with their static imports and the files that their styles use. Gives the statuses, and
 * the classes of the form `.rule-a` in the order in which they apply.
 */
export async function visit(app, urls, headers = {}) {
  const statuses = new Set<number>();
  const rules: string[] = [];
  const seen = new Set();
  async function load(url, accept = '*/*') {
    if (seen.has(url) || url.includes('/@vite/')) return;
    seen.add(url);
    const { status, text } = await app.get(url, { ...headers, accept });
    statuses.add(status);
    if (status !== 200 || !/\.(?:[jt]s|css)$/.test(url)) return;
    const code = text.replace(/\/\/# sourceMappingURL=.*/, '');
    for (const [, path] of code.matchAll(/(?:import|from) ?"([^"]+)"/g)) await load(pathFrom(url, path));
    for (const [, path] of code.matchAll(/url\(\\?["']?(?!\\?["']?data:)([^"'\\)]+)/g))
      await load(pathFrom(url, path));
    for (const [, rule] of code.matchAll(/\.rule-(\w+)/g)) rules.push(rule);
  }
  for (const url of urls) await load(url, url.endsWith('.css') ? 'text/css' : undefined);
  return { statuses: [...statuses], rules };
}
