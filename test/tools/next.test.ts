import { describe, expect, test } from 'vitest';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { next } from './apps/next.js';
import { describeSiteOf, startSite } from './scenario.js';

describeSiteOf(next, (releases) =>
  describe.runIf(CHROMIUM)('its service worker, in Chromium', () => {
    const newTab = useBrowser();

    test('takes a scope outside its own folder', async () => {
      const [site, { page }] = [await startSite(releases.first), await newTab()];
      await page.goto(site.origin);
      await page.waitForFunction('window.addWorker');
      expect(await page.evaluate('addWorker().then(({ scope }) => scope)')).toBe(`${site.origin}/shop`);
    });
  }),
);
