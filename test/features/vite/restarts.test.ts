import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import fastifyHelmet from '@fastify/helmet';
import ejs from 'ejs';
import helmet from 'helmet';
import { describe, expect, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { CHROMIUM, nextViteConnection, openConnected, useBrowser } from '../../support/browser.js';
import { write } from '../../support/files.js';
import { useEjs, view } from '../../support/routes.js';
import { viteConfig, viteProject } from '../../support/vite-project.js';

const NONCE = randomUUID();
const HEAD = '<!doctype html><head><link rel="icon" href="data:,"></head>';
const BY_NONCE = [`'nonce-${NONCE}'`];
const POLICIES = {
  default: {},
  nonce: { contentSecurityPolicy: { directives: { scriptSrc: BY_NONCE, styleSrc: BY_NONCE } } },
};

const CASES = ['express', 'fastify'].flatMap((adapter) =>
  ['view', 'site'].flatMap((kind) => Object.keys(POLICIES).map((policy) => [adapter, kind, policy])),
);

describe.skipIf(!CHROMIUM)('behind helmet, in Chromium', () => {
  const newTab = useBrowser();

  test.each(CASES)(
    'on %s, a %s with the %s policy updates its styles, and comes back after a restart',
    async (adapter, kind, policy) => {
      const hasNonce = policy === 'nonce';
      const tags = (name) => `<%- asset_tags('${name}', ${hasNonce ? `{ nonce: '${NONCE}' }` : '{}'}) %>`;
      const dir = viteProject({
        'vite.config.mjs': viteConfig(
          kind === 'view' ? "base: '/assets/'" : hasNonce ? `html: { cspNonce: '${NONCE}' }` : '',
        ),
        'index.html': `${HEAD}<link rel="stylesheet" href="/src/linked.css"><h1>Title</h1><script type="module" src="/src/main.js"></script>`,
        'views/page.ejs': `${HEAD}${tags('src/linked.css')}<h1>Title</h1>${tags('src/main.js')}`,
        'src/main.js': "import './imported.css';",
        'src/linked.css': 'h1 { order: 1 }',
        'src/imported.css': 'h1 { z-index: 1 }',
      });
      const views = join(dir, 'views');
      const options = kind === 'site' ? { site: true } : { helpers: { locals: true } };
      const start = (port) =>
        startApp(
          adapter,
          { root: join(dir, 'dist'), viteDevServer: true, ...options },
          {
            port,
            controllers: kind === 'view' ? [view('page', 'page.ejs')] : [],
            async setup(app) {
              if (adapter === 'express') return void (app.use(helmet(POLICIES[policy])), useEjs(app, views));
              await app.register(fastifyHelmet, POLICIES[policy]);
              app.setViewEngine({ engine: { ejs }, root: views });
            },
          },
        );
      const { page, errors } = await newTab();
      const styled = (property, value) =>
        expect
          .poll(() => page.locator('h1').evaluate((h1, name) => getComputedStyle(h1)[name], property), {
            timeout: 10_000,
          })
          .toBe(value);

      const first = await start(0);
      const response = await openConnected(page, `${first.origin}/page`);
      expect(response!.headers()['content-security-policy']).toMatch(/^(?!.*blob:).*script-src/);
      await styled('zIndex', '1');
      await page.evaluate(() => (document.title = 'not reloaded'));
      write(dir, { 'src/linked.css': 'h1 { order: 2 }', 'src/imported.css': 'h1 { z-index: 2 }' });
      await styled('order', '2');
      await styled('zIndex', '2');
      expect([await page.title(), errors, first.warnings]).toEqual(['not reloaded', [], []]);

      await Promise.all([nextViteConnection(page), first.close().then(() => start(first.port))]);
      expect(await page.title()).toBe('');
      expect(errors.filter((error) => /Content.Security.Policy/i.test(error))).toEqual([]);
    },
  );
});
