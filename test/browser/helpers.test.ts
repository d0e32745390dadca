import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { buildWithVite, frontEnd } from '../support/bundlers.js';
import { folder } from '../support/files.js';
import { useEjs, view } from '../support/routes.js';

async function startSite(options, template, headers = {}) {
  const asked: string[] = [];
  const dir = folder({ 'page.ejs': `<!doctype html><link rel="icon" href="data:,">${template}` });
  const site = await startApp(
    'express',
    { ...options, helpers: { locals: true } },
    {
      controllers: [view('deep/page', 'page.ejs')],
      setup(app) {
        app.use((request, response, next) => (asked.push(request.url), response.set(headers), next()));
        useEjs(app, dir);
      },
    },
  );
  return Object.assign(site, { asked, page: `${site.origin}/deep/page` });
}

/** One second of silence. */
function wave() {
  const head = Buffer.from('RIFF....WAVEfmt ....................data....');
  const fields = { 4: 8036, 16: 16, 20: 0x10001, 24: 8000, 28: 8000, 32: 0x80001, 40: 8000 };
  for (const [at, value] of Object.entries(fields)) head.writeUInt32LE(value, Number(at));
  return Buffer.concat([head, Buffer.alloc(8000, 128)]);
}

test('a Vite entry with a lazy chunk is not inlined, but its CSS is', async () => {
  const options = await buildWithVite(frontEnd({ worker: false }), { input: ['src/main.js'] });
  const { assets } = await startSite(options, '');
  expect(() => assets.inline('main')).toThrow(/cannot be inlined: it loads "\.\/lazy-/);
  expect(assets.inline('main', { only: 'css' })).toMatch(/^<style>/);
});

describe.runIf(CHROMIUM)('in Chromium', () => {
  const newTab = useBrowser();

  test("a lazy Vite chunk's CSS loads under a nonce-only style-src", async () => {
    const call = (name, more) => `<%- asset_tags('${name}', { nonce: 'abc', ${more} }) %>`;
    const site = await startSite(
      await buildWithVite(frontEnd({ worker: false })),
      `${call('main', "only: 'css'")}<h1>Title</h1>${call('main', "only: 'js'")}${call('main', 'once: true')}`,
      { 'Content-Security-Policy': "style-src 'nonce-abc'" },
    );
    const { page, errors } = await newTab();
    await page.goto(site.page);
    await page.evaluate(() => (window as any).loadLazy());
    const zIndex = await page.evaluate(() => getComputedStyle(document.querySelector('h1')!).zIndex);
    expect([zIndex, await page.locator('meta').count(), errors]).toEqual(['1', 1, []]);
    expect(site.assets.tags('main')).not.toContain('<meta');
  });

  test.each([
    ['is imported later', ['src/main.js', 'src/admin.js'], ''],
    ['is an entry too', ['src/main.js', 'src/admin.js', 'src/lazy.js'], ''],
    // Without `once`, the page would link the shared stylesheet twice, and the second link may fetch it again.
    [
      'also has its tags written',
      ['src/main.js', 'src/admin.js'],
      "<%- asset_tags('src/lazy.js', { once: true }) %>",
    ],
  ])(
    'each preloaded stylesheet is used, for an entry and a Vite chunk that %s',
    async (_name, input, more) => {
      const site = await startSite(
        await buildWithVite(frontEnd({ worker: false }), { input }),
        `<%- asset_preload('src/lazy.js') %><%- asset_preload('main') %><%- asset_tags('main') %>${more}<h1>Title</h1>`,
        // With no cache, a preload that is not used shows as a second request.
        { 'Cache-Control': 'no-store' },
      );
      const { page, errors } = await newTab();
      await page.goto(site.page);
      await page.evaluate(() => (window as any).loadLazy());
      const zIndex = await page.evaluate(() => getComputedStyle(document.querySelector('h1')!).zIndex);
      const stylesheets = site.asked.flatMap((url) => /(\w+)-[\w-]{8}\.css$/.exec(url)?.[1] ?? []);
      expect([zIndex, stylesheets.sort(), errors]).toEqual(['1', ['lazy', 'main', 'shared'], []]);
      expect(site.assets.tags('main')).not.toContain('crossorigin');
    },
  );

  test('a video element plays preloaded media from the cache, with no warning', async () => {
    const site = await startSite({ root: folder({ 'a.wav': wave() }) }, `<%- asset_preload('a.wav') %>`);
    const url = site.assets.url('a.wav');
    const { page, errors } = await newTab();
    await Promise.all([
      page.waitForEvent('requestfinished', (r) => r.url().endsWith(url)),
      page.goto(site.page),
    ]);
    const duration = await page.evaluate(
      (src) =>
        new Promise((resolve) => {
          const video = Object.assign(document.createElement('video'), { src });
          video.onloadedmetadata = () => resolve(video.duration);
        }),
      url,
    );
    expect([duration, site.asked, errors]).toEqual([1, ['/deep/page', url], []]);
  });

  test('an SVG whose doctype declares entities is drawn with them, and shows no text', async () => {
    const svg = `<?xml version="1.0"?><!DOCTYPE svg [<!ENTITY ns "http://www.w3.org/2000/svg"><!ENTITY st "fill:green">]>
      <svg xmlns="&ns;"><rect style="&st;"/></svg>`;
    const site = await startSite({ root: folder({ 'a.svg': svg }) }, `<%- asset_inline('a.svg') %>`);
    const { page } = await newTab();
    await page.goto(site.page);
    expect(
      await page.evaluate(() => [
        document.body.innerText,
        getComputedStyle(document.querySelector('rect')!).fill,
      ]),
    ).toEqual(['', 'rgb(0, 128, 0)']);
  });
});
