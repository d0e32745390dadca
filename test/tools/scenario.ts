import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import helmet from 'helmet';
import { beforeAll, describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { CHROMIUM, useBrowser } from '../support/browser.js';
import { GUESSED, IMMUTABLE, REVALIDATED } from '../support/client.js';
import { folder } from '../support/files.js';
import type { App } from './apps/common.js';
import { BUILD_TIMEOUT, handNamedIn, useBuilder } from './build-app.js';
import { answersFor, each, filesIn } from './served-files.js';

/** Named after another file, whose hash does not cover them. */
const COMPANION_SUFFIX = /\.(?:map|LICENSE\.txt)$/;

/** Outside a tool's reserved folder, only its name says that an image or a font has a hash. */
const isGuessed = (path) =>
  /\.(?:png|jpe?g|svg|webp|woff2)$/.test(path) && !/^_(?:app|astro|next|nuxt)\//.test(path);
const policiesOf = (hashed, ofGuess = GUESSED) =>
  Object.fromEntries(hashed.map((path) => [path, isGuessed(path) ? ofGuess : IMMUTABLE]));

const PAGE = { accept: 'text/html' };

/** Hosts a build, and notes the path of each request. */
export async function startSite(root, options = {}, port = 0) {
  const asked: string[] = [];
  const note = (request, _response, next) => (asked.push(decodeURI(request.path).slice(1)), next());
  const site = await startApp(
    'express',
    { root, site: true, ...options },
    { port, setup: (app) => app.use(note) },
  );
  return Object.assign(site, { asked });
}

/** Hosts a build behind `helmet()` as it comes. */
const startBehindHelmet = (root, site) =>
  startApp('express', { root, site }, { setup: (app) => app.use(helmet()) });

/** Waits for a heading to have the text and the style of a release, in a tab with no error. */
export async function expectView({ page, errors }, view: 'home' | 'lazy', release: number) {
  const shown = () =>
    page
      .locator(view === 'home' ? 'h1' : 'h2')
      .evaluateAll((all) => all.map((one) => [one.textContent, getComputedStyle(one).zIndex]));
  await expect
    .poll(async () => ({ shown: await shown(), errors }), { timeout: 20_000 })
    .toEqual({ shown: [[`${view} ${release}`, String(release)]], errors: [] });
}

/** Builds an app twice, with every source and public file changed, and tests what may be cached of each release. */
function useReleases(app: App) {
  const build = useBuilder(app);
  const releases = { first: '', second: '' };
  beforeAll(async () => {
    releases.first = await build(1);
    releases.second = await build(2);
  }, BUILD_TIMEOUT);

  const isHashed = (path) => app.hashed.test(path) && !handNamedIn(app).includes(path);
  const hashedIn = (root) => filesIn(root).filter((path) => isHashed(path) && !COMPANION_SUFFIX.test(path));

  test('no URL that was immutable has other bytes in the next release', async () => {
    const { first, second } = releases;
    const all = filesIn(first);
    const before = await answersFor(await startSite(first), first, all);
    const after = await answersFor(await startSite(second), first, all);
    const changed = all.filter((path) => after[path] === 'other bytes');
    expect(changed).toEqual(expect.arrayContaining([...handNamedIn(app), ...(app.changing ?? [])]));
    expect(Object.values(before)).toContain(IMMUTABLE);
    expect(changed.filter((path) => before[path] !== REVALIDATED)).toEqual([]);
  });

  test('each hashed file is immutable, and no other', async () => {
    for (const root of [releases.first, releases.second]) {
      const site = await startSite(root);
      const [all, hashed] = [filesIn(root), hashedIn(root)];
      expect(all).toEqual(expect.arrayContaining(handNamedIn(app)));
      expect(hashed.length).toBeGreaterThanOrEqual(4);
      expect(await answersFor(site, root, all)).toEqual({
        ...each(all, REVALIDATED),
        ...policiesOf(hashed),
      });
      expect([...site.warnings, ...site.errors]).toEqual([]);
    }
  });

  test('the next release serves each hashed file of the last', async () => {
    const { first, second } = releases;
    const archive = { store: new DirectoryStore(folder()) };
    await (await startSite(first, { archive })).close();
    const site = await startSite(second, { archive });
    const hashed = hashedIn(first);
    expect(hashedIn(second)).not.toEqual(expect.arrayContaining(hashed));
    // The archive knows only whether a file is immutable.
    expect(await answersFor(site, first, hashed)).toEqual(policiesOf(hashed, REVALIDATED));
    expect([...site.warnings, ...site.errors]).toEqual([]);
  });

  return { releases, isHashed, hashedIn };
}

/** What must hold of any tool's default build. `more` adds tests of one tool, on the same builds. */
export function describeSiteOf(app: App, more?: (releases: { first: string; second: string }) => void) {
  describe(`a site built by ${app.name}`, () => {
    const { releases, isHashed, hashedIn } = useReleases(app);
    let first: string;
    let second: string;
    beforeAll(() => void ({ first, second } = releases));
    more?.(releases);

    describe.runIf(CHROMIUM)('in Chromium', () => {
      const newTab = useBrowser();

      test('a deep link loads', async () => {
        const [site, tab] = [await startSite(first), await newTab()];
        await tab.page.goto(`${site.origin}/lazy?from=mail`);
        await expectView(tab, 'lazy', 1);
        expect(new URL(tab.page.url()).search).toBe('?from=mail');
      });

      test.runIf(app.hasCleanUrls)(
        "a link to a page's file leads to the URL that its router knows",
        async () => {
          const [site, tab] = [await startSite(first), await newTab()];
          await tab.page.goto(`${site.origin}/lazy.html?from=mail`);
          await expectView(tab, 'lazy', 1);
          expect(tab.page.url()).toBe(`${site.origin}/lazy?from=mail`);
          await tab.page.reload();
          await expectView(tab, 'lazy', 1);
        },
      );

      test('a second visit asks for the page, and for no immutable file', async () => {
        const [site, tab] = [await startSite(first), await newTab()];
        const visit = async () => {
          await tab.page.goto(site.origin);
          await tab.page.click('button');
          await expectView(tab, 'lazy', 1);
          await tab.page.waitForLoadState('networkidle');
          await tab.page.goto('about:blank');
          return site.asked.splice(0);
        };
        expect((await visit()).filter(isHashed).length).toBeGreaterThanOrEqual(4);
        const again = await visit();
        expect(again).toContain('');
        expect(again.filter((path) => isHashed(path) && !isGuessed(path))).toEqual([]);
      });

      test('a tab opened on release 1 loads its lazy route from release 2, with no reload', async () => {
        const archive = { store: new DirectoryStore(folder()) };
        const [old, tab] = [await startSite(first, { archive }), await newTab()];
        await tab.page.goto(old.origin, { waitUntil: 'networkidle' });
        await expectView(tab, 'home', 1);
        await tab.page.evaluate('window.openedOn = 1');

        await old.close();
        const site = await startSite(second, { archive }, old.port);
        await tab.page.click('button');
        await expectView(tab, 'lazy', 1);
        expect(await tab.page.evaluate('[window.openedOn, location.pathname]')).toEqual([1, '/lazy']);
        const gone = hashedIn(first).filter((path) => !hashedIn(second).includes(path));
        expect(site.asked.filter((path) => gone.includes(path))).not.toEqual([]);

        await tab.page.reload();
        await expectView(tab, 'lazy', 2);
      });
    });
  });
}

/** What must hold of a build whose pages need their inline scripts. `deepLink` shows the lazy view from the shell. */
export function describeInlineScriptsOf(app: App, shell: string, deepLink: string) {
  describe(`the pages built by ${app.name}`, () => {
    const { releases } = useReleases(app);
    let root: string;
    beforeAll(() => void (root = releases.first));

    test(`/ gets its prerendered page, and a deep link gets ${shell}`, async () => {
      const site = await startSite(root);
      const [home, deep] = [await site.get('/', PAGE), await site.get(deepLink, PAGE)];
      expect(home.text).toContain('home 1');
      expect(deep.text).not.toContain('home 1');
      expect([deep.status, deep.text]).toEqual([200, readFileSync(join(root, shell), 'utf8')]);
      expect([...site.warnings, ...site.errors]).toEqual([]);
    });

    describe.runIf(CHROMIUM)('in Chromium', () => {
      const newTab = useBrowser();

      test('a deep link loads', async () => {
        const [site, tab] = [await startSite(root), await newTab()];
        await tab.page.goto(site.origin + deepLink, { waitUntil: 'networkidle' });
        await expectView(tab, 'lazy', 1);
      });

      test('helmet() blocks the app, and one warning names the option', async () => {
        const [site, { page, errors }] = [await startBehindHelmet(root, true), await newTab()];
        await page.goto(site.origin);
        await page.reload({ waitUntil: 'networkidle' });
        expect(errors).toContainEqual(expect.stringMatching(/inline script.*Content Security Policy/));
        expect(await page.locator('button').count()).toBe(0);
        expect(site.warnings).toEqual([expect.stringContaining('allowInlineScripts')]);
      });

      test('with allowInlineScripts it runs behind helmet(): at home, on a deep link, and reloaded', async () => {
        const [site, tab] = [await startBehindHelmet(root, { allowInlineScripts: true }), await newTab()];
        const home = await tab.page.goto(site.origin, { waitUntil: 'networkidle' });
        expect(home.headers()['content-security-policy']).toMatch(/script-src 'self' '(?:sha256|nonce)-/);
        await expectView(tab, 'home', 1);
        await tab.page.click('button');
        await expectView(tab, 'lazy', 1);
        await tab.page.waitForLoadState('networkidle');

        await tab.page.goto(site.origin + deepLink, { waitUntil: 'networkidle' });
        await expectView(tab, 'lazy', 1);
        await tab.page.reload({ waitUntil: 'networkidle' });
        await expectView(tab, 'lazy', 1);
        expect([...site.warnings, ...site.errors]).toEqual([]);
      });
    });
  });
}
