import { join } from 'node:path';
import ejs from 'ejs';
import { describe, expect, test } from 'vitest';
import { startApp } from '../../support/app.js';
import { CHROMIUM, nextViteConnection, openConnected, useBrowser } from '../../support/browser.js';
import { write } from '../../support/files.js';
import { useEjs, view } from '../../support/routes.js';
import { counter, REACT_SOURCE, reactConfig, viteConfig, viteProject } from '../../support/vite-project.js';

const HEAD = '<!doctype html><link rel="icon" href="data:,">';
const STYLE =
  "(({ color, top, left, right }) => [color, top, left, right])(getComputedStyle(document.querySelector('h1')))";

/** What views need of the Vite that is installed in `home`. */
export function testViewsInDevelopment(home?) {
  async function startViews(files, adapter = 'express') {
    const dir = viteProject(files, home);
    const root = join(dir, 'views');
    const site = await startApp(
      adapter,
      { root: join(dir, 'dist'), viteDevServer: true, helpers: { locals: true } },
      {
        controllers: [view('page', 'page.ejs')],
        setup: (app) =>
          adapter === 'fastify' ? app.setViewEngine({ engine: { ejs }, root }) : useEjs(app, root),
      },
    );
    return { dir, ...site };
  }

  describe.skipIf(!CHROMIUM)('in Chromium', () => {
    const newTab = useBrowser();

    test("an entry in the layout's head mounts, although the view's script was written first", async () => {
      const { dir, origin } = await startViews({
        ...REACT_SOURCE,
        'src/early.js': 'document.title = GREETING;',
        'src/own.js': '',
        'vite.config.mjs': reactConfig(`base: '/assets/', define: { GREETING: '"hello"' }`),
        'views/page.ejs': `<% const body = asset_tags('src/own.js') %>${HEAD}
          <%- asset_tags('src/early.js') %><%- asset_tags('src/main.jsx') %><div></div><%- body %>`,
      });
      const { page, errors } = await newTab();
      await openConnected(page, `${origin}/page`);
      await page.getByText('before 0').click();
      write(dir, { 'src/App.jsx': counter('after') });
      await page.getByText('after 1').waitFor();
      expect([await page.title(), errors]).toEqual(['hello', []]);
    });

    test.each([
      ['express', "<h1>Tea</h1><%- asset_tags('src/main.js') %>"],
      [
        'fastify',
        "<%- asset_tags('src/main.js', { only: 'css' }) %><h1>Tea</h1><%- asset_tags('src/main.js', { only: 'js' }) %>",
      ],
    ])(
      'on %s, imported CSS applies before its script runs, and still follows edits',
      async (adapter, template) => {
        const { dir, origin } = await startViews(
          {
            'vite.config.mjs': viteConfig("base: '/assets/'"),
            'views/page.ejs': HEAD + template,
            'src/main.js': `import './part.js'; import './thé vert.css'; import './data.json';
            import './unused.css?inline'; window.later = () => import('./lazy.js');`,
            'src/part.js': "import './main.js'; import './base.module.css';",
            'src/data.json': '{}',
            'src/base.module.css': 'h1 { color: rgb(1, 1, 1); top: 1px }',
            'src/thé vert.css': 'h1 { color: rgb(2, 2, 2); left: 2px }',
            'src/lazy.js': "import './unused.css';",
            'src/unused.css': 'h1 { right: 3px }',
          },
          adapter,
        );
        const { page, errors } = await newTab();
        const connected = nextViteConnection(page);
        const heldScript = new Promise<any>((resolve) => page.route(/main\.js$/, resolve, { times: 1 }));
        await page.goto(`${origin}/page`, { waitUntil: 'commit' });
        await expect
          .poll(() => page.evaluate(STYLE), { timeout: 20_000 })
          .toEqual(['rgb(2, 2, 2)', '1px', '2px', 'auto']);
        await (await heldScript).continue();
        await Promise.all([connected, page.waitForFunction('window.later')]);

        await page.evaluate('window.isSamePage = true');
        write(dir, { 'src/thé vert.css': 'h1 { color: rgb(3, 3, 3) }' });
        await expect
          .poll(() => page.evaluate(STYLE), { timeout: 20_000 })
          .toEqual(['rgb(3, 3, 3)', '1px', 'auto', 'auto']);
        expect([await page.evaluate('window.isSamePage'), errors]).toEqual([true, []]);
      },
    );
  });

  test('another host name gets one line in the log, which names allowedHosts', async () => {
    const { get, warnings } = await startViews({
      'vite.config.mjs': viteConfig("base: '/assets/', server: { allowedHosts: ['mine.test'] }"),
      'src/a.js': '',
      '.env': 'A=1',
    });
    expect((await get('/assets/src/a.js', { host: 'mine.test' })).status).toBe(200);
    expect((await get('/assets/.env')).status).toBe(403);
    expect(warnings).toEqual([]);
    for (const path of ['src/a.js', 'src/a.js?imported-styles', '@vite/client'])
      expect((await get(`/assets/${path}`, { host: 'shop.test:3000' })).status).toBe(403);
    expect(warnings).toEqual([expect.stringContaining('allowedHosts: ["shop.test"]')]);
  });
}
