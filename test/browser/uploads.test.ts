import { gzipSync } from 'node:zlib';
import helmet from 'helmet';
import { expect, test } from 'vitest';
import { AssetsModule } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { useBrowser } from '../support/browser.js';
import { folder, write } from '../support/files.js';

const newTab = useBrowser();

const SCRIPT = 'document.documentElement.setAttribute("ran", "yes")';
const SVG = `<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"><script>${SCRIPT}</script></svg>`;
const XHTML = `<html xmlns="http://www.w3.org/1999/xhtml"><script>${SCRIPT}</script></html>`;
const PAGES = { 'a.html': `<script>${SCRIPT}</script>`, 'a.svg': SVG, 'a.xhtml': XHTML, 'a.xml': XHTML };
const SCRIPTS = { 'a.js': SCRIPT, 'b.js.gz': gzipSync(SCRIPT), 'a.txt': SCRIPT, bare: SCRIPT };

/** The same files are also served as a site's own, to show that they would run. */
async function start(files, setup?) {
  const root = folder(files);
  const imports = [AssetsModule.forRoot({ name: 'uploads', root, baseUrl: '/uploads', uploads: true })];
  const trusted = folder({ ...files, 'index.html': '<p>home' });
  return {
    root,
    ...(await newTab()),
    site: await startApp('express', { root: trusted, site: true }, { imports, setup }),
  };
}

const hasRun = (page) => page.evaluate(() => document.documentElement.hasAttribute('ran'));

test("an uploaded page or SVG runs no script, although the app's policy allows it", async () => {
  const contentSecurityPolicy = { directives: { scriptSrc: ["'self'", "'unsafe-inline'"] } };
  const { site, page } = await start(PAGES, (app) => app.use(helmet({ contentSecurityPolicy })));
  for (const name of Object.keys(PAGES)) {
    await page.goto(`${site.origin}/${name}`);
    expect(await hasRun(page), name).toBe(true);
    await page.goto(`${site.origin}/uploads/${name}`);
    expect(await hasRun(page), name).toBe(false);
    await page.reload();
    expect(await hasRun(page), name).toBe(false);
    expect(await page.evaluate(() => window.origin)).toBe('null');
  }
});

test('no upload runs as a script of a page', async () => {
  const { site, page } = await start(SCRIPTS);
  await page.goto(site.origin);
  for (const name of Object.keys(SCRIPTS))
    await expect(page.addScriptTag({ url: `/uploads/${name}` })).rejects.toThrow();
  expect(await hasRun(page)).toBe(false);
  await page.addScriptTag({ url: '/a.js' });
  expect(await hasRun(page)).toBe(true);
});

async function recordVideo() {
  const canvas = Object.assign(document.createElement('canvas'), { width: 64, height: 48 });
  const context = canvas.getContext('2d')!;
  const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: 'video/webm;codecs=vp8' });
  const parts: Blob[] = [];
  recorder.ondataavailable = ({ data }) => parts.push(data);
  recorder.start(50);
  while (parts.length < 3) {
    context.fillRect(0, 0, parts.length + 1, 9);
    await new Promise((resolve) => setTimeout(resolve, 30));
  }
  recorder.stop();
  await new Promise((resolve) => (recorder.onstop = resolve));
  return [...new Uint8Array(await new Blob(parts).arrayBuffer())];
}

test('a picture, a video and a PDF open, and an archive is downloaded', async () => {
  const { site, page, root } = await start({ 'a.svg': SVG, 'a.zip': 'PK' });
  await page.goto(site.origin);
  const picture = await page.screenshot({ clip: { x: 0, y: 0, width: 7, height: 7 } });
  const video = Buffer.from(await page.evaluate(recordVideo));
  write(root, { 'a.png': picture, '9f2c41d7': picture, 'a.webm': video, 'a.pdf': await page.pdf() });

  await page.setContent('<img src="/uploads/a.svg"><a href="/uploads/a.zip">zip</a>');
  await page.waitForFunction(() => document.images[0].naturalWidth === 7);
  const [download] = await Promise.all([page.waitForEvent('download'), page.click('a')]);
  expect(await download.failure()).toBeNull();
  for (const name of ['a.png', '9f2c41d7']) {
    await page.goto(`${site.origin}/uploads/${name}`);
    expect(await page.evaluate(() => document.images[0].naturalWidth)).toBe(7);
  }
  await page.goto(`${site.origin}/uploads/a.webm`);
  await page.waitForFunction(() => document.querySelector('video')?.videoWidth === 64);

  await page.goto(`${site.origin}/uploads/a.pdf`);
  const viewer = () => page.frames().find((frame) => frame.url().startsWith('chrome-extension:'));
  const pageCount = () => viewer()?.locator('#pagelength').textContent();
  await expect.poll(pageCount, { timeout: 30_000 }).toBe('1');
});
