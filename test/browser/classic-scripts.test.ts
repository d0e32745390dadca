import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ejs from 'ejs';
import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { PROJECT } from '../support/files.js';
import { route } from '../support/routes.js';
import { manifestIn, pluginConfig, viewsProject, viteBuild } from '../support/views-project.js';

const published = (path) => readFileSync(join(PROJECT, 'node_modules', path), 'utf8');

const VIEW = `<!doctype html><link rel="icon" href="data:,">
  <script src="<%= assets.url('frontend/greet.js') %>"></script>
  <script src="<%= assets.url('frontend/htmx.min.js') %>"></script>
  <%- assets.tags('frontend/bootstrap.bundle.min.js') %>`;

describe.runIf(CHROMIUM)('with the Vite plugin', () => {
  const openTab = useBrowser();

  test('classic and UMD scripts have their globals in development and in a build', async () => {
    const dir = viewsProject({
      'vite.config.mjs': pluginConfig('', "logLevel: 'silent'"),
      'views/page.ejs': VIEW,
      'frontend/greet.js': 'function greet() { return "hello"; }',
      'frontend/htmx.min.js': published('htmx.org/dist/htmx.min.js'),
      'frontend/bootstrap.bundle.min.js': published('bootstrap/dist/js/bootstrap.bundle.min.js'),
    });
    expect((await viteBuild(dir)).code).toBe(0);

    for (const viteDevServer of [true, false]) {
      const home = route('page', () => ejs.render(VIEW, { assets: site.assets }));
      const site = await startApp(
        'express',
        { manifestPath: manifestIn(dir), viteDevServer },
        { controllers: [home] },
      );
      const { page, errors } = await openTab();
      await page.goto(`${site.origin}/page`);
      const globals = await page.evaluate('[greet(), typeof htmx.ajax, typeof bootstrap.Modal]');
      expect([globals, errors, site.warnings]).toEqual([['hello', 'function', 'function'], [], []]);
    }
  });
});
