import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { DirectoryStore } from '../../../src/index.js';
import { ADAPTERS, startApp } from '../../support/app.js';
import { GUESSED, IMMUTABLE, REVALIDATED } from '../../support/client.js';
import { folder, write } from '../../support/files.js';
import { spa } from '../../support/sites.js';

const LOGOS = ['assets/logo-AcmeCorp.svg', 'assets/logo-Xk3Lm9Qz.svg'];

/** A Vite site whose page shows and links to these files, which were copied from `public/`. */
function siteWith(paths, release = 1) {
  const site = spa(release, Object.fromEntries(paths.map((path) => [path, path])));
  const tags = paths.map((path) => (path.endsWith('.pdf') ? `<a href="/${path}">` : `<img src="/${path}">`));
  write(site.root, { 'index.html': site.page + tags.join('') });
  return site;
}

describe.each(ADAPTERS)('on %s', (adapter) => {
  const policyOf = async (app, path) => (await app.get(`/${path}`)).headers['cache-control'];

  test.each(LOGOS)('%s, which only looks hashed, is checked in the background', async (logo) => {
    const { root } = siteWith([logo]);
    expect(await policyOf(await startApp(adapter, { root, site: true }), logo)).toBe(GUESSED);
    expect(await policyOf(await startApp(adapter, { root, site: true, autoReload: true }), logo)).toBe(
      REVALIDATED,
    );
  });

  test.each(LOGOS)("%s is not hashed if Vite's manifest lacks it", async (logo) => {
    const built = 'assets/hero-Bq7Tn2Wd.png';
    const copied = 'assets/widget-Zr4Kp8Mx.js';
    const { root, script } = siteWith([logo, built, copied]);
    write(root, {
      '.vite/manifest.json': {
        'index.html': { file: script.slice(1), name: 'index', src: 'index.html', isEntry: true },
        'src/hero.png': { file: built, src: 'src/hero.png' },
      },
    });
    const app = await startApp(adapter, { manifestPath: join(root, '.vite/manifest.json'), site: true });
    expect(await policyOf(app, built)).toBe(IMMUTABLE);
    for (const path of [logo, copied]) expect(await policyOf(app, path), path).toBe(REVALIDATED);
  });

  test('the archive brings back what the last release loaded, and no document that it linked to', async () => {
    const archive = { store: new DirectoryStore(folder()) };
    const documents = [
      'docs/salaries-internal.pdf',
      'assets/salaries-internal.pdf',
      'docs/offer-Xk3Lm9Qz.pdf',
    ];
    const first = siteWith([...documents, ...LOGOS]);
    await (await startApp(adapter, { root: first.root, site: true, archive })).close();
    const app = await startApp(adapter, { root: spa(2).root, site: true, archive });
    for (const path of documents) expect((await app.get(`/${path}`)).status, path).toBe(404);
    expect((await app.get(first.script)).text).toBe('app 1');
    for (const logo of LOGOS)
      expect(await app.get(`/${logo}`)).toMatchObject({
        text: logo,
        headers: { 'cache-control': REVALIDATED },
      });
  });
});
