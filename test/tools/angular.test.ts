import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { angular, angularInTwoLanguages } from './apps/angular.js';
import { BUILD_TIMEOUT, useBuilder } from './build-app.js';
import { describeSiteOf, expectView, startSite } from './scenario.js';
import { answersFor, each, filesIn } from './served-files.js';

describeSiteOf(angular);

describe('ng build --subresource-integrity, with rewriteHtml', () => {
  const build = useBuilder(angular);
  let root: string;
  beforeAll(async () => {
    root = await build(1, '--subresource-integrity');
  }, BUILD_TIMEOUT);

  test('each file, and the fallback, has the bytes on disk', async () => {
    const site = await startSite(root, { rewriteHtml: true });
    const page = readFileSync(join(root, 'index.html'), 'utf8');
    expect(page).toMatch(/<link [^>]*styles-[^>]*integrity="sha384-/);
    expect(page).toMatch(/<script [^>]*integrity="sha384-/);
    expect((await site.get('/lazy', { accept: 'text/html' })).text).toBe(page);
    const all = filesIn(root);
    expect(await answersFor(site, root, all)).toEqual(
      each(all, expect.stringMatching(/no-cache|immutable|stale-while-revalidate/)),
    );
  });

  describe.runIf(CHROMIUM)('in Chromium', () => {
    const newTab = useBrowser();

    test('the app runs once, with its stylesheet', async () => {
      const [site, tab] = [await startSite(root, { rewriteHtml: true }), await newTab()];
      await tab.page.goto(`${site.origin}/lazy`, { waitUntil: 'networkidle' });
      await expectView(tab, 'home', 1);
      await expectView(tab, 'lazy', 1);
      expect(site.asked.filter((path) => path.startsWith('main-'))).toHaveLength(1);
    });
  });
});

describe.runIf(CHROMIUM)('ng build --localize, in Chromium', () => {
  const build = useBuilder(angularInTwoLanguages);
  const newTab = useBrowser();
  let root: string;
  beforeAll(async () => {
    root = await build(1);
  }, BUILD_TIMEOUT);

  test.each([
    ['/fr/lazy', 'fr', 'paresseux 1'],
    ['/en/lazy', 'en', 'lazy 1'],
  ])('%s is the app of that language', async (path, lang, heading) => {
    const [site, { page, errors }] = [await startSite(root), await newTab()];
    const reply = await page.goto(site.origin + path, { waitUntil: 'networkidle' });
    expect(reply.status()).toBe(200);
    expect([await page.getAttribute('html', 'lang'), await page.textContent('h2')]).toEqual([lang, heading]);
    expect(site.asked.filter((asked) => !asked.startsWith(`${lang}/`))).toEqual([]);
    expect([...errors, ...site.warnings, ...site.errors].join('\n')).toBe('');
  });
});
