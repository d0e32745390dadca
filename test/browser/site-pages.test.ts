import { join } from 'node:path';
import helmet from 'helmet';
import { describe, expect, test } from 'vitest';
import { RenderPage } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { CHROMIUM, openConnected, useBrowser } from '../support/browser.js';
import { folder, write } from '../support/files.js';
import { route } from '../support/routes.js';
import { counter, REACT_SOURCE, reactConfig, viteProject } from '../support/vite-project.js';

const HEAD = '<!doctype html><head><link rel="icon" href="data:,"></head>';
const setup = (app) => app.use(helmet());

describe.skipIf(!CHROMIUM)('in Chromium, behind helmet', () => {
  const newTab = useBrowser();

  test.each([
    ['hashes', 2],
    ['a nonce', 100],
  ])("with %s, the build's scripts run, also after a reload, and no other does", async (_, count) => {
    const scripts = Array.from(
      { length: count },
      (_, at) => `<script nonce="">\r\n(window.ran ??= []).push(${at})</script>`,
    );
    const root = folder({ 'index.html': HEAD + scripts.join('') });
    const plain = await startApp('express', { root, site: { allowInlineScripts: true } }, { setup });
    const { page, errors } = await newTab();
    for (const visit of [() => page.goto(plain.origin), () => page.reload()]) {
      await visit();
      expect([await page.evaluate('ran.length'), errors]).toEqual([count, []]);
    }

    const transform = (html) => `${html}<script>ran.push('added')</script>`;
    await page.goto(
      (await startApp('express', { root, site: { allowInlineScripts: true, transform } }, { setup })).origin,
    );
    expect([await page.evaluate('ran.length'), errors]).toEqual([
      count,
      [expect.stringContaining('Content Security Policy')],
    ]);
  });

  test('under Vite, a page has its parts, and hot updates go on', async () => {
    const dir = viteProject({
      ...REACT_SOURCE,
      'vite.config.mjs': reactConfig(),
      'index.html': `${HEAD}<div></div><script type="module" src="src/main.jsx"></script>`,
    });
    const site = await startApp(
      'express',
      {
        root: join(dir, 'dist'),
        viteDevServer: true,
        site: { page: { data: { config: { a: 1 } } }, allowInlineScripts: true },
      },
      { setup, controllers: [route('share/:id', ({ params }) => ({ title: params.id }), RenderPage())] },
    );
    expect((await site.get('/deep/link')).text).toContain('id="config">{"a":1}<');

    const { page, errors } = await newTab();
    await openConnected(page, `${site.origin}/share/seven`);
    await page.getByText('before 0').click();
    write(dir, { 'src/App.jsx': counter('after') });
    await page.getByText('after 1').waitFor();
    expect([await page.title(), await page.evaluate('config.textContent'), errors]).toEqual([
      'seven',
      '{"a":1}',
      [],
    ]);
  });
});
