import * as crypto from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as fastifyHelmet from '@fastify/helmet';
import Handlebars from 'handlebars';
import helmet from 'helmet';
import * as vite from 'vite';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { AssetEnvironment, AssetsModule, RenderPage } from '../../src/index.js';
import { ADAPTERS, startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { folder, PROJECT, write } from '../support/files.js';
import { blocksUnder, exampleUnder, typeErrorsUnder, workIn } from '../support/manual.js';
import { route } from '../support/routes.js';
import { BROWSER } from '../support/sites.js';

const PAGE = 'docs/site-recipes.md';
const HTML =
  '<!doctype html><html><head><link rel="icon" href="data:,"><script src="/app.js"></script></head>';
const EVIL = '</script><script>window.isBroken = true</script><!--$&';
const PACKAGES = {
  'node:crypto': crypto,
  helmet,
  '@fastify/helmet': { default: fastifyHelmet.default, __esModule: true },
};

const project = (script = '') => folder({ 'client/dist/index.html': HTML, 'client/dist/app.js': script });

function start(adapter, heading, dir, more = {}) {
  workIn(dir);
  const { AppModule } = exampleUnder(PAGE, heading, PACKAGES)('src/app.module');
  return startApp(adapter, undefined, { imports: [AppModule], ...more });
}

afterEach(() => void vi.unstubAllEnvs());

test.each(ADAPTERS)('on %s, the maintenance page takes the place of pages alone', async (adapter) => {
  const controllers = [route('share', () => ({}), RenderPage())];
  const site = await start(adapter, 'A maintenance page', project(), { controllers });
  expect((await site.get('/a/b', BROWSER)).text).toBe(HTML);
  vi.stubEnv('MAINTENANCE', '1');
  for (const path of ['/', '/index.html', '/a/b'])
    expect(await site.get(path, BROWSER), path).toMatchObject({
      status: 503,
      text: expect.stringContaining('Back soon'),
      headers: { 'cache-control': 'no-store', 'content-type': 'text/html; charset=utf-8' },
    });
  expect(await site.get('/app.js')).toMatchObject({
    status: 200,
    headers: { 'cache-control': 'private, no-cache' },
  });
  expect((await site.get('/share', BROWSER)).text).toBe(HTML);
});

test("a view's tag for Turbo is tracked, and changes with its script", async () => {
  const [view] = /\{\{asset_tags .*?\}\}/.exec(readFileSync(join(PROJECT, PAGE), 'utf8'))!;
  async function tagFor(script) {
    const handlebars = Handlebars.create();
    await startApp('express', { root: folder({ 'main.js': script }), helpers: { handlebars } });
    return handlebars.compile(view)({});
  }
  const tag = await tagFor('first');
  expect(tag).toMatch(/^<script .*data-turbo-track="reload"/);
  expect(await tagFor('first')).toBe(tag);
  expect(await tagFor('second')).not.toBe(tag);
});

test("the nonce recipes name each adapter's request and response with no cast", () => {
  expect(['On Express', 'On Fastify'].flatMap((heading) => typeErrorsUnder(PAGE, heading))).toEqual([]);
});

describe.skipIf(!CHROMIUM)('in Chromium', () => {
  const newTab = useBrowser();

  test('window.CONFIG holds any text, before the front end runs', async () => {
    vi.stubEnv('API_URL', EVIL);
    const site = await start(
      'express',
      'Settings in `window.CONFIG`',
      project('window.seen = CONFIG.apiUrl'),
    );
    const { page, errors } = await newTab();
    await page.goto(site.origin);
    expect([await page.evaluate('[seen, window.isBroken]'), errors]).toEqual([[EVIL, undefined], []]);
  });

  test.each([
    ['express', 'On Express'],
    ['fastify', 'On Fastify'],
  ])("on %s, a Vite build and its lazy chunk run under 'strict-dynamic'", async (adapter, heading) => {
    const dir = folder({
      'client/index.html': HTML.replace('<script', '<script type="module"'),
      'client/app.js': "import('./lazy.js');",
      'client/lazy.js': "document.title = 'ran';",
    });
    await vite.build({
      root: join(dir, 'client'),
      configFile: false,
      logLevel: 'error',
      html: { cspNonce: 'CSP_NONCE' },
    });
    const { addSecurityHeaders } = exampleUnder(PAGE, heading, PACKAGES)('src/security');
    const site = await start(adapter, heading, dir, { setup: addSecurityHeaders });
    const { page, errors } = await newTab();
    const policies = new Set();
    for (const visit of [() => page.goto(`${site.origin}/a/b`), () => page.reload()]) {
      policies.add((await visit()).headers()['content-security-policy']);
      await expect.poll(() => page.title()).toBe('ran');
    }
    expect([...policies]).toEqual(Array(2).fill(expect.stringContaining("'strict-dynamic'")));
    expect([errors, site.warnings]).toEqual([[], []]);
  });

  test.each(ADAPTERS)("on %s, a provider's form arrives in the page", async (adapter) => {
    workIn(project());
    const { PaymentController } = exampleUnder(
      PAGE,
      'A form that a provider posts to a page',
    )('src/payment.controller');
    const site = await startApp(
      adapter,
      { root: 'client/dist', site: true },
      { controllers: [PaymentController] },
    );
    const { page } = await newTab();
    await page.setContent(
      `<form method="post" action="${site.origin}/payment/return"><input name="orderId"></form>`,
    );
    await page.fill('input', EVIL);
    const [response] = await Promise.all([page.waitForNavigation(), page.press('input', 'Enter')]);
    expect([response.status(), await page.evaluate('JSON.parse(payment.textContent)')]).toEqual([
      200,
      { orderId: EVIL },
    ]);
  });

  test('a tab that polls learns of the next release, and of no restart', async () => {
    const poll = blocksUnder(PAGE, 'By polling').at(-1)!.code;
    const dir = project(`window.showReloadButton = () => (document.title = 'reload'); ${poll}`);
    const first = await start('express', 'By polling', dir);
    const { page } = await newTab();
    await page.clock.install();
    await page.goto(first.origin);
    const pollOnce = async () => {
      const [response] = await Promise.all([
        page.waitForResponse('**/api/version'),
        page.clock.runFor(60_000),
      ]);
      return (await response.json()).version;
    };

    await first.close();
    const restarted = await start('express', 'By polling', dir, { port: first.port });
    expect(await pollOnce()).toBe(await page.getAttribute('meta[name=version]', 'content'));
    expect(await page.title()).toBe('');

    await restarted.close();
    await start('express', 'By polling', write(dir, { 'client/dist/new.js': '' }), { port: first.port });
    await pollOnce();
    await expect.poll(() => page.title()).toBe('reload');
  });

  test('Turbo loads the whole page again after a release, and not before', async () => {
    const partsFor = new Function('version', `return ${blocksUnder(PAGE, 'With Turbo')[0].code}`);
    const turbo = readFileSync(join(PROJECT, 'node_modules/@hotwired/turbo/dist/turbo.es2017-umd.js'));
    const root = folder({ 'index.html': `${HTML}<a href="/a">a</a><a href="/b">b</a>`, 'app.js': turbo });
    async function deploy(port?) {
      const page = () => partsFor(site.app.get(AssetEnvironment).version());
      const site = await startApp('express', undefined, {
        imports: [AssetsModule.forRoot({ root, site: { page } })],
        port,
      });
      return site;
    }
    const first = await deploy();
    const { page } = await newTab();
    await page.goto(first.origin);
    await page.evaluate(
      "window.isOld = true; addEventListener('turbo:load', () => (document.title = location.pathname))",
    );
    await page.click('text=a');
    await expect.poll(() => page.title()).toBe('/a');

    await first.close();
    write(root, { 'new.js': '' });
    await deploy(first.port);
    await Promise.all([page.waitForEvent('load'), page.click('text=b')]);
    expect([page.url(), await page.evaluate('window.isOld')]).toEqual([`${first.origin}/b`, undefined]);
  });
});
