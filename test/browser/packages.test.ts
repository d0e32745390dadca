import { mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { folder } from '../support/files.js';
import { inProject, pkg } from '../support/packages.js';
import { freePort } from '../support/programs.js';
import { route } from '../support/routes.js';

/** Serves at /page what `body` makes of the environment, and notes each request. */
async function startPage(options, body, port = 0) {
  const asked: string[] = [];
  const page = (_request, response) =>
    response.send(`<!doctype html><link rel="icon" href="data:,">${body(site.assets)}`);
  const site = await startApp('express', options, {
    port,
    controllers: [route('page', page), route('swap', () => 'swapped')],
    setup: (app) => app.use((request, _response, next) => (asked.push(request.url), next())),
  });
  return Object.assign(site, { asked, page: `${site.origin}/page` });
}

const ran = (page) => page.evaluate(() => (window as any).ran);

describe.runIf(CHROMIUM)('in Chromium', () => {
  const newTab = useBrowser();

  test('Lit, Stimulus, Alpine, htmx and Bootstrap run from one registration, and a second visit asks for nothing', async () => {
    const sheets = ['bootstrap/dist/css/bootstrap.min.css', 'bootstrap-icons/font/bootstrap-icons.min.css'];
    const root = folder({
      'main.js': `
        import { html, render } from 'lit';
        import { Application, Controller } from '@hotwired/stimulus';
        import Alpine from 'alpinejs';
        import 'htmx.org';
        import { Tooltip } from 'bootstrap';
        render(html\`Lit \${'runs'}\`, document.querySelector('#lit'));
        Application.start().register('hi', class extends Controller { connect() { this.element.textContent = 'Stimulus runs'; } });
        Alpine.start();
        new Tooltip('#tip', { placement: 'right' }).show();`,
    });
    const packages = ['lit', '@hotwired/stimulus', 'alpinejs', 'htmx.org', 'bootstrap', ...sheets];
    const site = await startPage(
      { root, packages, integrity: true },
      (assets) => `${assets.importMapTag()}${[...sheets, 'main.js'].map((name) => assets.tags(name)).join('')}
        <p id="lit"></p><p data-controller="hi"></p><p x-data x-text="'Alpine ' + 'runs'"></p>
        <button class="btn btn-primary" hx-get="/swap">Swap</button>
        <p><i id="tip" class="bi bi-alarm" title="Bootstrap runs"></i></p>`,
    );
    const { page, errors } = await newTab();
    for (const visit of ['first', 'second']) {
      site.asked.length = 0;
      await page.goto(site.page, { waitUntil: 'networkidle' });
      await page.click('button');
      for (const text of ['Lit runs', 'Stimulus runs', 'Alpine runs', 'Bootstrap runs', 'swapped'])
        await page.getByText(text).waitFor();
      expect(
        await page.evaluate(async () => [...(await document.fonts.ready)].map((font) => font.status)),
      ).toEqual(['loaded']);
      if (visit === 'second') break;
      // No waterfall: the page itself names every script.
      const html = (await site.get('/page')).text;
      const scripts = site.asked.filter((url) => url.endsWith('.js'));
      expect(scripts.length).toBeGreaterThan(50);
      expect(
        scripts.filter((url) => !html.includes(`href="${url}"`) && !html.includes(`src="${url}"`)),
      ).toEqual([]);
    }
    expect([site.asked, errors, site.warnings]).toEqual([['/page', '/swap'], [], []]);
  });

  test("a package's browser field replaces modules and files, or turns them off, for that package alone", async () => {
    const browser = { fs: false, './server.js': false, ws: './ws-shim.js', http: 'other', './b.js': 'other' };
    const root = inProject({
      ...pkg(
        'x',
        { browser },
        {
          'index.js': `import fs, { readFile as read, /* a, b */ stat } from 'node:fs'; import { listen } from './server.js';
          import ws from 'ws'; import http from 'http'; import b from './b.js';
          export default [fs, typeof read, typeof stat, typeof listen, ws, http, b];`,
          'server.js': "import 'node:net'",
          'ws-shim.js': "export default 'shim'",
          'b.js': '',
        },
      ),
      ...pkg('other', {}, { 'index.js': "export default 'other'" }),
      'public/main.js': "import x from 'x'; window.ran = x;",
    });
    const site = await startPage(
      { root, packages: ['x'], integrity: true },
      (assets) => assets.importMapTag() + assets.tags('main.js'),
    );
    const { page, errors } = await newTab();
    await page.goto(site.page);
    expect([await ran(page), errors]).toEqual([
      [{}, 'undefined', 'undefined', 'undefined', 'shim', 'other', 'other'],
      [],
    ]);
    expect(site.assets.importMap().imports).not.toHaveProperty('ws');
  });

  const dep = (version, within) =>
    pkg(
      'dep',
      { version },
      { 'index.js': "export { v } from './v.js'", 'v.js': `export const v = '${version}'` },
      within,
    );
  const user = (within) => pkg('user', {}, { 'index.js': "export { v } from 'dep'" }, within);
  const store = (id) => `node_modules/.pnpm/${id}/node_modules`;

  test.each([
    ['npm', { ...dep('2.0.0'), ...user(), ...dep('1.0.0', 'node_modules/user/node_modules') }, {}],
    [
      'pnpm',
      {
        ...dep('2.0.0', store('dep@2.0.0')),
        ...dep('1.0.0', store('dep@1.0.0')),
        ...user(store('user@1.0.0')),
      },
      {
        'node_modules/dep': `${store('dep@2.0.0')}/dep`,
        'node_modules/user': `${store('user@1.0.0')}/user`,
        [`${store('user@1.0.0')}/dep`]: `${store('dep@1.0.0')}/dep`,
      },
    ],
  ])('under the layout of %s, each package gets its own version of a dependency', async (_, files, links) => {
    const root = inProject({
      ...files,
      'public/main.js': "import * as a from 'user'; import * as b from 'dep'; window.ran = [a.v, b.v];",
    });
    for (const [link, target] of Object.entries<string>(links)) {
      mkdirSync(dirname(join(root, '..', link)), { recursive: true });
      symlinkSync(join(root, '..', target), join(root, '..', link));
    }
    const site = await startPage(
      { root, packages: ['user', 'dep'] },
      (assets) => assets.importMapTag() + assets.tags('main.js'),
    );
    const { page, errors } = await newTab();
    await page.goto(site.page);
    expect([await ran(page), errors]).toEqual([['1.0.0', '2.0.0'], []]);
  });

  test.each([
    ['no import map', () => '', '/assets/store.js'],
    [
      "the page's own import map",
      () => '<script type="importmap">{"imports":{}}</script>',
      '/assets/store.js',
    ],
    ['our import map', (assets) => assets.importMapTag(), /store\.\w{8}\.js/],
  ])(
    'with rewriteHtml and %s, a module that is both tagged and imported runs once',
    async (_, mapOf: any, url) => {
      const root = folder({
        'store.js': "(window.ran ??= []).push('store')",
        'main.js': "import './store.js'; ran.push('main')",
      });
      const tags =
        '<script src="/assets/store.js" type="module"></script><script type=module src="/assets/main.js"></script>';
      const site = await startPage({ root, rewriteHtml: true }, (assets) => mapOf(assets) + tags);
      const { page, errors } = await newTab();
      await page.goto(site.page);
      expect([await ran(page), errors]).toEqual([['store', 'main'], []]);
      expect(site.asked.slice(1).sort()).toEqual([site.assets.url('main.js'), expect.stringMatching(url)]);
    },
  );

  test("with a CDN, a sprite comes from the page's origin, rewritten or from a helper", async () => {
    const root = folder({
      'icons.svg': '<svg xmlns="http://www.w3.org/2000/svg"><rect id="home" width="7" height="7"/></svg>',
    });
    const port = await freePort();
    const site = await startPage(
      { root, rewriteHtml: true, baseUrl: `http://localhost:${port}/assets` },
      (assets) =>
        `<svg><use href="/assets/icons.svg#home"/><use href="${assets.url('icons.svg#home')}"/></svg>`,
      port,
    );
    const { page, errors } = await newTab();
    await page.goto(site.page, { waitUntil: 'networkidle' });
    const widths = await page.evaluate(() =>
      [...document.querySelectorAll('use')].map((use) => use.getBBox().width),
    );
    expect([widths, errors, site.asked[1]]).toEqual([[7, 7], [], expect.stringMatching(/icons\.\w{8}\.svg/)]);
  });
});
