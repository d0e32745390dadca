import { join } from 'node:path';
import { Header } from '@nestjs/common';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ADAPTERS, load, startApp } from '../../support/app.js';
import { IMMUTABLE } from '../../support/client.js';
import { digest, folder, withManifest } from '../../support/files.js';
import { route } from '../../support/routes.js';

const files = () => folder({ 'a.png': 'x', 'css/a.css': 'x', 'css/a.png': 'x', 'about.html': 'x' });
const hashed = (html) => html.replaceAll('.H.', `.${digest('x', 8)}.`);
const plain = (html) => html.replaceAll('.H.', '.');
const sends = (html) => route(['', 'home', 'shop/tea'], () => html, Header('Content-Type', 'text/html'));

describe.each(ADAPTERS)('on %s', (adapter) => {
  test.each([
    [{}, '/', '<link href="assets/css/a.H.css"><img src="./assets/a.H.png?v=1#x">'],
    [{}, '/shop/tea?from=/a/b/', '<img src="../assets/a.H.png"><img src="assets/a.png">'],
    [{}, '/shop/tea', '<base href="/"><base href="/x/"><img srcset="assets/a.H.png 2x">'],
    [{}, '/shop/tea', '<base href="/assets/css/"><p style="a:url(a.H.png)"><img src="../a.H.png">'],
    [{}, '/shop/tea', '<base href="../"><style>a{b:url(assets/a.H.png)}</style>'],
    [{}, '/', '<base href="https://other.test/"><img src="assets/a.png">'],
    [{}, '/', '<base href="data:,"><img src="assets/a.png">'],
    [{ baseUrl: '/' }, '/home', '<img src="a.H.png"><a href="about.html"><a href="/about.html"><a href="">'],
    [{ baseUrl: '/' }, '/home', '<meta name="title" content="a.png"><a href="#a.png"><a href="?a.png">'],
    [{ baseUrl: '/shop/static', routePath: '/files' }, '/home', '<img src="files/a.H.png">'],
  ])('with %j, the page at %s is sent as %s', async (options, url, html) => {
    const controllers = [sends(plain(html))];
    const app = await startApp(adapter, { root: files(), rewriteHtml: true, ...options }, { controllers });
    expect((await app.get(url)).text).toBe(hashed(html));
  });

  test("one URL's meaning on one page is not remembered for another", async () => {
    const controllers = [sends('<img src="assets/a.png">')];
    const app = await startApp(adapter, { root: files(), rewriteHtml: true }, { controllers });
    expect((await app.get('/home')).text).toBe(hashed('<img src="assets/a.H.png">'));
    expect((await app.get('/shop/tea')).text).toBe('<img src="assets/a.png">');
  });
});

test("a view's relative URLs gain a hash beside the app's own static folder", async () => {
  const root = folder({ 'assets/css/app.css': 'x' });
  const views = folder({ 'home.ejs': '<link href="assets/css/app.css">' });
  const setup = (app) => {
    app.useStaticAssets(root);
    app.setBaseViewsDir(views).setViewEngine('ejs');
    app.getHttpAdapter().get('/', (_request, response) => response.render(join(views, 'home.ejs')));
  };
  const app = await startApp(
    'express',
    { root, baseUrl: '/', rewriteHtml: true, skipGuards: true },
    { setup },
  );
  expect((await app.get('/')).text).toBe(hashed('<link href="assets/css/app.H.css">'));
  expect((await app.get(hashed('/assets/css/app.H.css'))).headers['cache-control']).toBe(IMMUTABLE);
});

test('a relative URL becomes a whole one where the file lies in another folder, or on a CDN', async () => {
  const html = '<base href="/"><img src="assets/a.png">';
  const moved = await load(withManifest({ 'a.png': 'img/a-1f2e3d4c.png' }, ['img/a-1f2e3d4c.png']));
  expect(moved.rewriteHtml(html)).toBe('<base href="/"><img src="/assets/img/a-1f2e3d4c.png">');
  const onCdn = await load({ root: files(), baseUrl: 'https://cdn.test/assets' });
  expect(onCdn.rewriteHtml(html)).toBe(hashed('<base href="/"><img src="https://cdn.test/assets/a.H.png">'));
});

test('a browser resolves a rewritten URL to the hashed form of what it meant', async () => {
  const assets = await load({ root: files() });
  const path = fc
    .array(fc.constantFrom('assets/', 'css/', '../', './', 'x/'), { maxLength: 4 })
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(path, path, (base, relative) => {
      const html = assets.rewriteHtml(`<base href="/${base}"><img src="${relative}a.png">`);
      const resolve = (url) => new URL(url, `http://site/${base}`).pathname;
      const meant = resolve(`${relative}a.png`);
      const isAsset = ['/assets/a.png', '/assets/css/a.png'].includes(meant);
      expect(resolve(/src="(.*?)"/.exec(html)![1])).toBe(
        isAsset ? hashed(meant.replace('.png', '.H.png')) : meant,
      );
    }),
  );
});
