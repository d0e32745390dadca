// What users build on a site with a few lines of their own.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fastifyHelmet from '@fastify/helmet';
import {
  Body,
  Catch,
  Controller,
  Get,
  Header,
  HttpCode,
  Inject,
  Post,
  ServiceUnavailableException,
  UseFilters,
} from '@nestjs/common';
import { APP_GUARD, ModuleRef } from '@nestjs/core';
import Handlebars from 'handlebars';
import helmet from 'helmet';
import * as vite from 'vite';
import { describe, expect, test } from 'vitest';
import { AssetEnvironment, assetOf, AssetsModule, RenderPage } from '../../src/index.js';
import { ADAPTERS, startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { folder, PROJECT, write } from '../support/files.js';
import { exampleUnder } from '../support/manual.js';
import { route } from '../support/routes.js';
import { BROWSER } from '../support/sites.js';

const HTML =
  '<!doctype html><html><head><link rel="icon" href="data:,"><script src="/app.js"></script></head>';
const EVIL = '</script><script>window.isBroken = true</script><!--$&';

const project = (script = '') => folder({ 'index.html': HTML, 'app.js': script });

test.each(ADAPTERS)('on %s, a maintenance page takes the place of pages alone', async (adapter) => {
  let isDown = false;
  const guard = {
    canActivate(context) {
      if (isDown && assetOf(context.switchToHttp().getRequest())?.isPage)
        throw new ServiceUnavailableException();
      return true;
    },
  };
  @Catch(ServiceUnavailableException)
  class MaintenanceFilter {
    catch(_exception, host) {
      const response = host.switchToHttp().getResponse();
      response.status(503).header('Content-Type', 'text/html; charset=utf-8').send('<h1>Back soon</h1>');
    }
  }
  const site = await startApp(
    adapter,
    { root: project(), site: true, decorators: [UseFilters(MaintenanceFilter)] },
    {
      controllers: [route('share', () => ({}), RenderPage())],
      providers: [{ provide: APP_GUARD, useValue: guard }],
    },
  );
  expect((await site.get('/a/b', BROWSER)).text).toBe(HTML);
  isDown = true;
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
  const view = '{{asset_tags "main.js" data-turbo-track="reload"}}';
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

const STRICT_POLICIES = {
  express: {
    site: exampleUnder('docs/sites.md', 'Content-Security-Policy')('src/site').site,
    setup(app) {
      const nonce = (_request, { locals }: any) => {
        locals.nonce = randomBytes(16).toString('base64');
        return `'nonce-${locals.nonce}'`;
      };
      app.use(helmet({ contentSecurityPolicy: { directives: { scriptSrc: [nonce, "'strict-dynamic'"] } } }));
    },
  },
  fastify: {
    site: { transform: (html, _request, reply) => html.replaceAll('CSP_NONCE', reply.cspNonce.script) },
    async setup(app) {
      const contentSecurityPolicy = { directives: { scriptSrc: ["'strict-dynamic'"] } };
      await app.register(fastifyHelmet, { enableCSPNonces: true, contentSecurityPolicy });
    },
  },
};

describe.skipIf(!CHROMIUM)('in Chromium', () => {
  const newTab = useBrowser();

  test('window.CONFIG holds any text, before the front end runs', async () => {
    const json = JSON.stringify({ apiUrl: EVIL }).replaceAll('<', '\\u003c');
    const transform = (html) => html.replace('<head>', () => `<head><script>window.CONFIG=${json}</script>`);
    const site = await startApp('express', {
      root: project('window.seen = CONFIG.apiUrl'),
      site: { transform },
    });
    const { page, errors } = await newTab();
    await page.goto(site.origin);
    expect([await page.evaluate('[seen, window.isBroken]'), errors]).toEqual([[EVIL, undefined], []]);
  });

  test.each(['express', 'fastify'])(
    "on %s, a Vite build and its lazy chunk run under 'strict-dynamic'",
    async (adapter) => {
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
      const { site: options, setup } = STRICT_POLICIES[adapter];
      const site = await startApp(adapter, { root: join(dir, 'client/dist'), site: options }, { setup });
      const { page, errors } = await newTab();
      const policies = new Set();
      for (const visit of [() => page.goto(`${site.origin}/a/b`), () => page.reload()]) {
        policies.add((await visit()).headers()['content-security-policy']);
        await expect.poll(() => page.title()).toBe('ran');
      }
      expect([...policies]).toEqual(Array(2).fill(expect.stringContaining("'strict-dynamic'")));
      expect([errors, site.warnings]).toEqual([[], []]);
    },
  );

  test.each(ADAPTERS)("on %s, a provider's form arrives in the page", async (adapter) => {
    @Controller()
    class PaymentController {
      @Post('payment/return')
      @HttpCode(200)
      @RenderPage()
      returned(@Body('orderId') orderId) {
        return { data: { payment: { orderId } } };
      }
    }
    const site = await startApp(
      adapter,
      { root: project(), site: true },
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
    const root = project(`
      const running = document.querySelector('meta[name="version"]').content;
      setInterval(async () => {
        const response = await fetch('/api/version');
        if ((await response.json()).version !== running) document.title = 'reload';
      }, 60_000);`);
    @Controller()
    class VersionController {
      constructor(@Inject(AssetEnvironment) private readonly assets) {}

      @Get('api/version')
      @Header('Cache-Control', 'no-store')
      version() {
        return { version: this.assets.version() };
      }
    }
    const useFactory = (moduleRef) => ({
      root,
      site: { page: () => ({ meta: { version: moduleRef.get(AssetEnvironment).version() } }) },
    });
    const start = (port?) =>
      startApp('express', undefined, {
        imports: [AssetsModule.forRootAsync({ inject: [ModuleRef], useFactory })],
        controllers: [VersionController],
        port,
      });
    const first = await start();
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
    const restarted = await start(first.port);
    expect(await pollOnce()).toBe(await page.getAttribute('meta[name=version]', 'content'));
    expect(await page.title()).toBe('');

    await restarted.close();
    write(root, { 'new.js': '' });
    await start(first.port);
    await pollOnce();
    await expect.poll(() => page.title()).toBe('reload');
  });

  test('Turbo loads the whole page again after a release, and not before', async () => {
    const partsFor = (version) => ({
      links: [{ rel: 'version', href: `/api/version?${version}`, 'data-turbo-track': 'reload' }],
    });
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
