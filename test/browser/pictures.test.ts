import Handlebars from 'handlebars';
import { describe, expect, test } from 'vitest';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { photo } from '../support/photos.js';
import { route } from '../support/routes.js';
import { manifestIn, viewsProject, viteBuild } from '../support/views-project.js';

const pageWith = (picture) => `<!doctype html><link rel="icon" href="data:,">
  <style>img { max-width: 100%; height: auto }</style>
  ${picture}<p>${'Green tea from the hills. '.repeat(20)}</p>`;
const VIEWS = {
  image: pageWith('{{asset_image "frontend/hero.jpg" alt="Tea"}}'),
  url: pageWith('<img src="{{asset_url "frontend/hero.jpg"}}" alt="Tea">'),
};

const AFTER_PAINT = 'new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))';
const LAYOUT_SHIFT = `{
  const observer = new PerformanceObserver(() => {});
  observer.observe({ type: 'layout-shift', buffered: true });
  observer.takeRecords().reduce((sum, { value }) => sum + value, 0);
}`;

describe.runIf(CHROMIUM)('with the Vite plugin and sharp', () => {
  const openTab = useBrowser();

  /** Opens a page on a narrow screen, and holds its picture back until the text is painted. */
  async function visit(url) {
    const { page, errors } = await openTab();
    await page.setViewportSize({ width: 400, height: 800 });
    let release;
    const painted = new Promise((resolve) => (release = resolve));
    await page.route('**/assets/**', (request) => painted.then(() => request.continue()));
    await page.goto(url, { waitUntil: 'domcontentloaded' });
    await page.waitForFunction("performance.getEntriesByName('first-contentful-paint').length > 0");
    release();
    await page.waitForLoadState('load');
    await page.evaluate(AFTER_PAINT);
    expect(errors).toEqual([]);
    return {
      sizes: await page.evaluate("performance.getEntriesByType('resource').map((it) => it.encodedBodySize)"),
      shift: await page.evaluate(LAYOUT_SHIFT),
      box: await page.locator('img').boundingBox(),
    };
  }

  test('a photo of 2,400 pixels costs a narrow screen at most a tenth of its bytes, and shifts nothing', async () => {
    const hero = await photo(2400, 1600);
    const dir = viewsProject({ 'views/page.hbs': VIEWS.image, 'frontend/hero.jpg': hero });
    const { code, output } = await viteBuild(dir);
    expect(code, output).toBe(0);
    const handlebars = Handlebars.create();
    const controllers = Object.entries(VIEWS).map(([path, view]) =>
      route(path, () => handlebars.compile(view)({})),
    );
    const site = await startApp(
      'express',
      { manifestPath: manifestIn(dir), helpers: { handlebars } },
      { controllers },
    );

    const withUrl = await visit(`${site.origin}/url`);
    expect(withUrl.sizes).toEqual([hero.length]);
    expect(withUrl.shift).toBeGreaterThan(0);

    const withImage = await visit(`${site.origin}/image`);
    // A copy's height is rounded to whole pixels.
    const box = { ...withUrl.box, height: expect.closeTo(withUrl.box.height, 0) };
    expect(withImage).toEqual({ sizes: [expect.any(Number)], shift: 0, box });
    expect(withImage.sizes[0]).toBeGreaterThan(0);
    expect(withImage.sizes[0]).toBeLessThanOrEqual(hero.length / 10);
  });
});
